"""Charts of what a planner's checks give."""

from __future__ import annotations

from collections.abc import Iterator

import plotly.graph_objects as go

from wearplan.reporting.drawing import BLUE, GREY, INK, ORANGE, RED, Axis, bars, label, styled
from wearplan.reporting.outcome_charts import outcome_charts
from wearplan.reporting.summaries.base import amount
from wearplan.results.files import stored_spec
from wearplan.results.week import Advance, Comparison, Evaluation, Explanation

LOOKS = {"added": (BLUE, "cross"), "removed": (RED, "x"), "moved": (ORANGE, "circle"), "resized": (INK, "diamond-open")}


def charts_of_its_plan(result: Evaluation | Explanation) -> Iterator[tuple[str, go.Figure]]:
    if result.plan:
        yield from outcome_charts(result.plan)


def difference_charts(result: Comparison | Advance) -> Iterator[tuple[str, go.Figure]]:
    if costs := [(row.name, (row.second or 0) - (row.first or 0)) for row in result.differences if row.topic == "cost"]:
        yield "cost_change", bars([name for name, _ in costs], [x for _, x in costs], [f"{x:+,.0f}" for _, x in costs])
    if not result.changes:
        return
    time = stored_spec(result).time
    axis = Axis(time.model_copy(update={"start": time.date(-time.period * isinstance(result, Advance))}))
    figure = go.Figure()
    units = sorted({unit for row in result.changes for unit in (row.unit, row.unit_before) if unit})
    paths = [
        point
        for row in result.changes
        if row.change == "moved"
        for point in (
            (axis(row.start_before or 0), units.index(row.unit_before or "")),
            (axis(row.start), units.index(row.unit)),
            (None, None),
        )
    ]
    line = {"color": GREY, "dash": "dot", "width": 1.5}
    figure.add_scatter(x=[x for x, _ in paths], y=[y for _, y in paths], mode="lines", line=line, showlegend=False)
    for change, (colour, symbol) in LOOKS.items():
        if own := [row for row in result.changes if row.change == change]:
            figure.add_scatter(
                name=change.capitalize(),
                x=[axis(row.start) for row in own],
                y=[units.index(row.unit) for row in own],
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 11},
                hovertext=[label(f"{row.task} on {row.unit}", f"size {amount(row.size)}") for row in own],
                hoverinfo="text",
            )
    styled(figure, 110 + 30 * len(units), showlegend=True, margin={"t": 36})
    ticks = [label(unit) + " " for unit in units]
    figure.update_yaxes(tickvals=list(range(len(units))), ticktext=ticks, range=[len(units) - 0.5, -0.5])
    yield "changes", figure.update_xaxes(title_text=label(axis.title), type="date" if axis.dated else "linear")
