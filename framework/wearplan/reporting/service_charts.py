"""Each order's fate, and the load on each shared resource."""

from __future__ import annotations

import plotly.graph_objects as go

from wearplan.reporting.drawing import BLUE, GREY, INK, MOST_PANELS, ORANGE, RED, Axis, Panels, label, styled
from wearplan.reporting.summaries.base import amount
from wearplan.results.plan import Outcome
from wearplan.spec.schema import Spec

MOST_ORDERS = 60
LOOKS = {"on time": (BLUE, "circle"), "late": (ORANGE, "triangle-right"), "missed": (RED, "x")}


def orders_chart(outcome: Outcome, spec: Spec) -> go.Figure:
    """Where there are too many, those that are late or missed are the ones shown."""
    axis = Axis(spec.time)
    figure = go.Figure()
    orders = sorted(outcome.orders, key=lambda order: (not (order.late or order.missed), order.due))[:MOST_ORDERS]
    orders.sort(key=lambda order: order.due)
    row_of = {order.order: row for row, order in enumerate(orders)}
    parts = [(row_of[row.order], row.time, row.amount) for row in outcome.shipments if row.order in row_of]
    fates = {
        "on time": [part for part in parts if part[1] <= orders[part[0]].due + 1e-9],
        "late": [part for part in parts if part[1] > orders[part[0]].due + 1e-9],
        "missed": [(row, order.due, order.missed) for row, order in enumerate(orders) if order.missed],
    }
    waits = [
        point for row, at, _ in fates["late"] for point in ((axis(orders[row].due), row), (axis(at), row), (None, None))
    ]
    line = {"color": ORANGE, "width": 1.5, "dash": "dot"}
    figure.add_scatter(x=[x for x, _ in waits], y=[y for _, y in waits], mode="lines", line=line, showlegend=False)
    marks = [("Due", [(row, order.due, order.amount) for row, order in enumerate(orders)], (INK, "line-ns-open"))]
    for name, points, (colour, symbol) in marks + [
        (fate.capitalize(), fates[fate], look) for fate, look in LOOKS.items()
    ]:
        if points:
            figure.add_scatter(
                name=name,
                x=[axis(at) for _, at, _ in points],
                y=[row for row, _, _ in points],
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 18 if name == "Due" else 11},
                hovertext=[
                    label(orders[row].title, f"{name}: {amount(x)}", spec.time.show(at)) for row, at, x in points
                ],
                hoverinfo="text",
            )
    styled(figure, 95 + 24 * len(orders), showlegend=True, margin={"t": 36})
    ticks = [label(f"{order.title}: {amount(order.amount)} {order.state} ") for order in orders]
    figure.update_yaxes(tickvals=list(range(len(orders))), ticktext=ticks, range=[len(orders) - 0.5, -0.5])
    return figure.update_xaxes(title_text=label(axis.title), type="date" if axis.dated else "linear")


def loads_chart(outcome: Outcome, spec: Spec) -> go.Figure:
    axis = Axis(spec.time)
    names = list(dict.fromkeys(row.resource for row in outcome.loads))[:MOST_PANELS]
    panels = Panels(names, axis.title, 1, 150)
    for index, name in enumerate(names):
        own = [row for row in outcome.loads if row.resource == name]
        times = [axis(row.time) for row in own]
        area = {"fill": "tozeroy", "line": {"color": BLUE, "shape": "hv"}}
        panels.add(index, go.Scatter(x=times, y=[row.used for row in own], name="In use", mode="lines", **area))
        limit = {"color": RED, "dash": "dash", "shape": "hv"}
        panels.add(
            index, go.Scatter(x=times, y=[row.capacity for row in own], name="Capacity", mode="lines", line=limit)
        )
    return panels.figure.update_yaxes(rangemode="tozero", linecolor=GREY)
