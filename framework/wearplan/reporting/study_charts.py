"""Charts of risks, fits, histories and tuning studies."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from wearplan.reporting.drawing import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    MOST_PANELS,
    ORANGE,
    RED,
    SYMBOLS,
    Axis,
    Panels,
    bars,
    label,
    styled,
)
from wearplan.reporting.summaries.base import between, percent
from wearplan.reporting.summaries.learning import tried
from wearplan.results.files import stored_spec
from wearplan.results.learning import Fit, History, Tuning, Update
from wearplan.results.risk import Estimate, Risk

Charts = Iterator[tuple[str, go.Figure]]


def risk_charts(result: Risk | Estimate) -> Charts:
    if not result.units:
        return
    time = stored_spec(result).time
    units = sorted(result.units, key=lambda unit: -result.units[unit].probability)
    risks = [result.units[unit] for unit in units]
    texts = [
        percent(risk.probability) + (f" at most; mean {percent(risk.mean)}" if hasattr(risk, "mean") else "")
        for risk in risks
    ]
    top = max(0.01, 1.05 * risks[0].probability)
    yield (
        "risk_by_unit",
        bars(units, [risk.probability for risk in risks], texts, xaxis={"tickformat": ".1~%", "range": [0, top]}),
    )
    axis = Axis(time, max((point.time for risk in risks for point in risk.over_time), default=0) > 2 * time.period)
    figure = go.Figure()
    for index, (unit, risk) in enumerate(zip(units[:10], risks, strict=False)):
        line = {"color": COLOURS[index % len(COLOURS)], "dash": DASHES[index % len(DASHES)], "width": 2.2}
        x = [axis(point.time) for point in risk.over_time]
        y = [point.value for point in risk.over_time]
        figure.add_scatter(x=x, y=y, name=label(unit), mode="lines", line=line)
    title = "Has failed by then" + " (mean)" * isinstance(result, Estimate)
    styled(
        figure,
        360,
        showlegend=True,
        xaxis_title=label(axis.title),
        yaxis={"title": title, "tickformat": ".2~%", "range": [0, top]},
    )
    yield "risk_over_time", figure


def _survival_chart(fit: Fit) -> go.Figure:
    names = list(fit.lives)[:MOST_PANELS]
    unit = "batches" if fit.operations else fit.time_unit
    titles = ["" if name == "all" else name for name in names]
    panels = Panels(titles, "Age" + f" ({unit})" * bool(unit), height=380 if len(names) == 1 else 260)
    for index, name in enumerate(names):
        points = fit.lives[name].survival
        ages = [point.age for point in points]
        panels.line(index, "Observed (Kaplan-Meier)", ages, (point.observed for point in points), INK, shape="hv")
        panels.line(index, "Gamma wear", ages, (point.gamma for point in points), BLUE, width=2.5)
        panels.line(index, "Weibull", ages, (point.weibull for point in points), ORANGE, dash="dash")
    return panels.figure.update_yaxes(tickformat=".0%", range=[0, 1.02]).update_yaxes(title_text="Still working", col=1)


def fit_charts(fit: Fit) -> Charts:
    if fit.lives:
        yield "survival", _survival_chart(fit)
    conditions = list(dict.fromkeys(trace.condition for trace in fit.traces))[:MOST_PANELS]
    if not conditions:
        return
    x_title = f"Time{'' if fit.operations else ' since the first reading'}" + (
        f" ({fit.time_unit})" if fit.time_unit else ""
    )
    panels = Panels(conditions, x_title, height=380 if len(conditions) == 1 else 260)
    for index, condition in enumerate(conditions):
        traces = [trace for trace in fit.traces if trace.condition == condition]
        # Assets are laid over each other from their first readings, so that one band serves them all.
        origins = [(0, 0) if fit.operations else (trace.time[0], trace.reading[0]) for trace in traces]
        longest = max(range(len(traces)), key=lambda at: traces[at].time[-1] - traces[at].time[0])
        x = np.array(traces[longest].time) - origins[longest][0]
        sd = np.array(traces[longest].sd)
        mean = np.array(traces[longest].mean) - origins[longest][1]
        panels.band(index, "Fitted mean ± 2 SD", x.tolist(), (mean - 2 * sd).tolist(), (mean + 2 * sd).tolist())
        for trace, (time, level) in zip(traces, origins, strict=True):
            points = {
                "x": [at - time for at in trace.time],
                "y": [value - level for value in trace.reading],
                "hovertext": label(trace.asset),
            }
            style = {
                "mode": "markers" if fit.operations else "lines+markers",
                "line": {"color": GREY, "width": 0.8},
                "marker": {"size": 4, "color": INK},
            }
            panels.add(index, go.Scatter(**points, **style, name="Readings"))
        panels.line(index, "Fitted mean", x.tolist(), mean.tolist(), BLUE, width=1.5 if fit.operations else 2.5)
    yield "readings", panels.figure.update_yaxes(title_text="Reading" if fit.operations else "Change in reading", col=1)


def update_charts(update: Update) -> Charts:
    units = update.units[:MOST_PANELS]
    panels = Panels([unit.unit for unit in units], "Time", height=260)
    for index, unit in enumerate(units):
        x = [point.time for point in unit.readings] or [unit.time]
        y = [point.value for point in unit.readings] or [unit.wear]
        panels.add(
            index,
            go.Scatter(
                x=x,
                y=y,
                name="Readings" if unit.readings else "Wear today",
                mode="lines+markers",
                line={"color": BLUE, "width": 1},
                marker={"size": 4},
            ),
        )
        low, high = (unit.time + (end if end is not None else unit.life or 0) for end in unit.life_interval)
        if unit.life is not None:
            panels.line(
                index, "Expected", [unit.time, unit.time + unit.life], [unit.wear, unit.threshold], INK, dash="dot"
            )
            reach = {
                "x": [low, high],
                "y": [unit.threshold] * 2,
                "hovertext": f"remaining life {between(unit.life_interval)}",
                "hoverinfo": "text",
            }
            panels.add(
                index, go.Scatter(**reach, name="End of life, 95%", mode="lines", line={"color": ORANGE, "width": 8})
            )
        panels.line(index, "Threshold", [min(x, default=0), high], [unit.threshold] * 2, RED, dash="dash")
    yield "remaining_life", panels.figure


def history_charts(history: History) -> Charts:
    units = list(stored_spec(history).units)[:MOST_PANELS]
    samples = history.samples
    panels = Panels(units, "Total demand in the period")
    for index, unit in enumerate(units):
        counts = [sum(batch.unit == unit for batch in sample.batches) for sample in samples]
        panels.add(
            index,
            go.Scatter(
                x=[sum(sample.demand.values()) for sample in samples],
                y=counts,
                name="Batches",
                mode="markers",
                marker_color=BLUE,
            ),
        )
    yield "batches", panels.figure.update_yaxes(rangemode="tozero")


def tuning_charts(tuning: Tuning) -> Charts:
    def place(value: float | dict[str, float]) -> float:
        return float(np.mean(list(value.values()))) if isinstance(value, dict) else value

    good = sorted((trial for trial in tuning.trials if trial.total is not None), key=lambda trial: place(trial.value))
    shared, own = ([trial for trial in good if isinstance(trial.value, dict) == per_unit] for per_unit in (False, True))
    figure = go.Figure()
    series = [
        ("Total", shared, "total", "lines+markers"),
        ("Planned cost", shared, "cost", "lines+markers"),
        ("Total, per unit (at the mean)", own, "total", "markers"),
    ]
    for index, (name, trials, field, mode) in enumerate(series):
        points = {"x": [place(trial.value) for trial in trials], "y": [getattr(trial, field) for trial in trials]}
        style = {
            "line": {"color": COLOURS[index], "dash": DASHES[index]},
            "marker": {"symbol": SYMBOLS[index], "size": 8},
        }
        figure.add_scatter(**points, **style, name=name, mode=mode, hovertext=[label(tried(trial)) for trial in trials])
    if tuning.best:
        star = {"symbol": "star-open", "size": 22, "color": RED, "line": {"width": 2}}
        figure.add_scatter(
            x=[place(tuning.best.value)], y=[tuning.best.total], name="Best", mode="markers", marker=star
        )
    totals = [trial.total or 0 for trial in good]
    wide = bool(totals) and 0 < 5 * min(totals) < max(totals)  # a shortage dwarfs everything else
    yield (
        "tuning",
        styled(
            figure,
            400,
            xaxis_title=label(tuning.parameter),
            yaxis={"title": "Cost", "type": "log" if wide else "linear"},
        ),
    )
