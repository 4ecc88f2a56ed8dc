"""Wear, stock, maintenance and costs of a plan or a rolling run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import plotly.graph_objects as go

from wearplan.reporting.drawing import BLUE, GREY, INK, MOST_PANELS, ORANGE, RED, Axis, Panels, bars, label, styled
from wearplan.reporting.gantt import gantt
from wearplan.reporting.load import loads_of
from wearplan.reporting.service_charts import loads_chart, orders_chart
from wearplan.results.files import stored_spec
from wearplan.results.plan import Outcome, Plan
from wearplan.results.roll import Roll
from wearplan.spec.schema import Spec

MOST_FIGURES = 600  # in the cells of the calendar


def outcome_charts(result: Plan | Roll) -> Iterator[tuple[str, go.Figure]]:
    spec = stored_spec(result)
    scheduled = len(result.windows) if isinstance(result, Roll) else spec.time.scheduled
    periods = scheduled if isinstance(result, Roll) else spec.time.periods
    yield "schedule", gantt(result, spec, scheduled)
    if result.loads:
        yield "loads", loads_chart(result, spec)
    if result.orders:
        yield "orders", orders_chart(result, spec)
    if result.wear:
        yield "wear", _wear(result, spec, periods)
    yield "calendar", _calendar(result, spec, periods)
    held = [
        state for state, points in result.stock.items() if state in spec.demand or any(point.value for point in points)
    ]
    if held := sorted(held, key=lambda state: state not in spec.demand)[:MOST_PANELS]:
        yield "stock", _stock_over_time(result, spec, held, scheduled)
        if periods > 1:
            yield "stock_by_period", _stock_by_period(result, spec, held, periods)
    costs = sorted(
        ((name, cost) for name, cost in result.costs.items() if abs(cost) >= 0.005), key=lambda item: -abs(item[1])
    )
    if costs:
        yield (
            "costs",
            bars(
                [name.replace("_", " ") for name, _ in costs],
                [cost for _, cost in costs],
                [f"{cost:,.0f}" for _, cost in costs],
            ),
        )
    if isinstance(result, Roll) and len(result.runs) > 1:
        histogram = go.Figure(
            go.Histogram(
                x=[run.objective for run in result.runs], marker={"color": BLUE, "line": {"color": "white", "width": 1}}
            )
        )
        yield "runs", styled(histogram, 260, xaxis_title="Real cost", yaxis_title="Runs", margin={"t": 10})


def _wear(outcome: Outcome, spec: Spec, periods: int) -> go.Figure:
    risks = {unit: own.probability for unit, own in getattr(outcome, "long_run", {}).items()} or outcome.risk
    units = sorted(outcome.wear, key=lambda unit: -risks.get(unit, 0))[:MOST_PANELS]
    axis = Axis(spec.time, periods > 2)
    units = [unit for unit in spec.wearing if unit in units]
    panels = Panels(units, axis.title)
    for index, unit in enumerate(units):
        points = outcome.wear[unit]
        threshold = spec.gauge(unit).threshold
        x = [axis(point.time) for point in points]
        drawn = any(point.worst is None for point in points)
        if not drawn:
            panels.band(
                index,
                "Mean ± 2 SD",
                x,
                [max(0, p.mean - 2 * p.sd) for p in points],
                [p.mean + 2 * p.sd for p in points],
            )
            panels.line(index, "Planned for", x, (point.worst or 0 for point in points), INK, dash="dot", width=1.3)
        panels.line(index, "Real wear" if drawn else "Mean wear", x, (point.mean for point in points), BLUE)
        panels.line(index, "Threshold", [x[0], x[-1]], [threshold] * 2, RED, dash="dash")
    return panels.figure.update_yaxes(rangemode="tozero")


def _calendar(result: Plan | Roll, spec: Spec, periods: int) -> go.Figure:
    units = list(spec.units)
    due = Counter((row.unit, int(row.start / spec.time.period + 1e-9) + 1) for row in result.maintenance)
    due += Counter((row.unit, row.period) for row in getattr(result, "planned_maintenance", []))
    shares = [[load.share for load in own] for own in loads_of(result, spec, periods).values()]
    hover = [
        [
            label(f"{unit}, period {period}", f"{share:.0%} of open time in use", *["maintenance"] * due[unit, period])
            for period, share in enumerate(row, 1)
        ]
        for unit, row in zip(units, shares, strict=True)
    ]
    scale = {
        "colorscale": [[0, "#f7f9fc"], [1, "#7fa8d6"]],
        "zmin": 0,
        "zmax": 1,
        "colorbar": {"title": "In use", "tickformat": ".0%", "thickness": 10, "nticks": 3},
    }
    if periods <= 26 and periods * len(units) <= MOST_FIGURES:
        scale |= {"texttemplate": "%{z:.0%}", "textfont": {"size": 11, "color": INK}}
    figure = go.Figure(go.Heatmap(z=shares, x0=1, dx=1, xgap=2, ygap=2, hovertext=hover, hoverinfo="text", **scale))
    marks = {
        "x": [period + 0.33 * ("texttemplate" in scale) for _, period in due],
        "y": [units.index(unit) for unit, _ in due],
        "text": ["<b>M</b>" * count for count in due.values()],
    }
    marker = {
        "symbol": "square",
        "size": min(17, (330 if "texttemplate" in scale else 700) / periods),
        "color": "#ffe3bf",
        "line": {"color": ORANGE, "width": 1.5},
    }
    figure.add_scatter(
        **marks, mode="markers+text", marker=marker, hoverinfo="skip", textfont={"size": min(12, 500 / periods + 1)}
    )
    styled(figure, max(150, 60 + 30 * len(units)), showlegend=False, margin={"t": 10})
    figure.update_xaxes(title_text="Period", dtick=1 + periods // 30, range=[0.5, periods + 0.5], showgrid=False)
    return figure.update_yaxes(
        tickvals=list(range(len(units))),
        ticktext=[label(unit) + " " for unit in units],
        range=[len(units) - 0.5, -0.5],
        showgrid=False,
    )


def _levels(panels: Panels, index: int, outcome: Outcome, spec: Spec, state: str, ends: list[object]) -> None:
    for level in (level for level in outcome.levels if level.state == state):
        panels.line(index, label(level.label.capitalize()), ends, [level.amount] * 2, ORANGE, dash="dot")
    if (capacity := spec.states[state].capacity) is not None:
        panels.line(index, "Capacity", ends, [capacity] * 2, RED, dash="dash")


def _stock_over_time(outcome: Outcome, spec: Spec, states: list[str], periods: int) -> go.Figure:
    axis = Axis(spec.time, periods > 2)
    end = periods * spec.time.period
    panels = Panels(states, axis.title, 3, 165)
    for index, state in enumerate(states):
        points = [point for point in outcome.stock[state] if point.time <= end * (1 + 1e-12)]
        panels.line(
            index, "Stock", (axis(point.time) for point in points), (point.value for point in points), BLUE, shape="hv"
        )
        _levels(panels, index, outcome, spec, state, [axis(0), axis(end)])
        if state in spec.demand:
            due = {
                "x": [axis(p * spec.time.period) for p in range(1, periods + 1)],
                "y": [spec.demand_in(state, p) for p in range(1, periods + 1)],
            }
            panels.add(
                index,
                go.Scatter(
                    **due, name="Demand", mode="markers", marker={"symbol": "diamond-open", "size": 9, "color": INK}
                ),
            )
    return panels.figure.update_yaxes(rangemode="tozero")


def _stock_by_period(outcome: Outcome, spec: Spec, states: list[str], count: int) -> go.Figure:
    panels = Panels(states, "Period", 3, 165)
    periods = list(range(1, count + 1))
    for index, state in enumerate(states):
        at_ends = {round(point.time / spec.time.step): point.value for point in outcome.stock[state]}
        if state in spec.demand:
            demand = [spec.demand_in(state, period) for period in periods]
            panels.add(
                index,
                go.Bar(
                    x=periods,
                    y=demand,
                    name="Demand",
                    marker={"color": "#d5dae1", "line": {"color": GREY, "width": 0.5}},
                ),
            )
        if short := [row for row in outcome.shortages if row.state == state]:
            marker = {"color": RED, "pattern": {"shape": "x", "size": 5}}
            panels.add(
                index,
                go.Bar(
                    x=[row.period for row in short], y=[row.amount for row in short], name="Shortage", marker=marker
                ),
            )
        panels.line(
            index,
            "Stock left",
            periods,
            (at_ends.get(period * spec.time.steps_per_period, 0) for period in periods),
            BLUE,
        )
        _levels(panels, index, outcome, spec, state, [0.5, count + 0.5])
    return panels.figure.update_yaxes(rangemode="tozero").update_layout(barmode="overlay")
