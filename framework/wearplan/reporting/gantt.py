"""The schedule: a band for each unit, a row for each of its tasks, and a bar for each batch."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from wearplan.reporting.drawing import GREY, INK, ORANGE, RED, Axis, label, styled
from wearplan.reporting.spans import phases_of, working_spans
from wearplan.reporting.summaries.base import amount
from wearplan.results.plan import Batch, Outcome
from wearplan.spec.schema import Spec

# A bar: its row, its height in rows, its start and end, and the lines that show on hover.
Bar = tuple[float, float, float, float, Sequence[str]]
MOST_ROWS = 30  # past these, a unit has one row, and its bars name their tasks
MARK_COLOURS = ("#8a3f9e", "#2b7a4b", RED, INK)


def _hatched(fill: str, ink: str, shape: str) -> dict[str, Any]:
    pattern = {"shape": shape, "fgcolor": ink, "bgcolor": fill, "size": 5}
    return {"color": fill, "line": {"color": ink, "width": 1}, "pattern": pattern}


# For each phase of a batch: its name, its height in rows, and its look.
PHASE_LOOKS = {
    "setup": ("Setup", 0.72, _hatched("#e4d1ee", "#8a3f9e", "\\")),
    "pause": ("Pause", 0.1, {"color": "#2171b5"}),
    "wait": ("Waits in the unit", 0.72, _hatched("#fff6c9", "#9a7b00", ".")),
    "cleaning": ("Cleaning", 0.2, {"color": GREY}),
}


def gantt(outcome: Outcome, spec: Spec, periods: int) -> go.Figure:
    time = spec.time
    axis = Axis(spec.time)
    figure = go.Figure()
    batches = working_spans(outcome, spec)
    repairs = [(row.unit, row.start, row.end) for row in outcome.maintenance]
    repairs += [(work.unit, 0, time.at(spec.busy_until(work))) for work in spec.running if work.maintenance]
    phases = phases_of(outcome, spec)
    rows = [
        (unit, task)
        for unit in spec.units
        for task in dict.fromkeys(op.task for op in spec.operations_on(unit)) or [""]
    ]
    row_of = {row: index for index, row in enumerate(rows)}
    crowded = len(rows) > MOST_ROWS
    if crowded:
        row_of = {(unit, task): [*spec.units].index(unit) for unit, task in rows}
        rows = [(u, "") for u in spec.units]
    bands = {unit: [index for index, row in enumerate(rows) if row[0] == unit] for unit in spec.units}
    end = max([periods * time.period, *(stop for _, _, stop in repairs)])
    end = max([end, *(row.end for row in batches), *(row.end for row in phases)])

    def add(name: str, bars: Sequence[Bar], texts: Sequence[str] = (), **style: Any) -> None:
        if bars:
            y, heights, starts, ends, lines = zip(*bars, strict=True)
            spans = [f"{time.show(start)} to {time.show(stop)}" for start, stop in zip(starts, ends, strict=True)]
            place = {
                "y": y,
                "width": heights,
                "base": [*map(axis, starts)],
                "x": [*map(axis.length, starts, ends)],
                "orientation": "h",
            }
            words = {
                "hovertext": [label(*own, span) for own, span in zip(lines, spans, strict=True)],
                "hoverinfo": "text",
                "text": [*map(label, texts)],
            }
            figure.add_bar(
                name=label(name),
                **place,
                **words,
                textposition="inside",
                insidetextanchor="middle",
                textangle=0,
                **style,
            )

    def across(unit: str, start: float, stop: float, what: str, share: float) -> Bar:
        return sum(bands[unit]) / len(bands[unit]), len(bands[unit]) - 1 + share, start, stop, [unit, what]

    for reason, hatching in zip(dict.fromkeys(row.reason for row in outcome.outages), itertools.cycle("x+|")):
        own_outages = [row for row in outcome.outages if row.reason == reason and row.start < end]
        pattern = {"shape": hatching, "fgcolor": GREY, "bgcolor": "white", "size": 7, "solidity": 0.2}
        bars = [across(row.unit, row.start, min(row.end, end), reason, 1) for row in own_outages]
        add(reason.capitalize(), bars, marker={"color": "white", "pattern": pattern})
    modes = _slowest_first(spec)
    letters = {
        mode: "" if mode == "default" else mode[0] if [m[0] for m in modes].count(mode[0]) == 1 else str(number)
        for number, mode in enumerate(modes, 1)
    }
    for number, mode in enumerate(modes):
        shade = 0.25 + 0.65 * number / max(1, len(modes) - 1)
        own = [
            (
                row_of[b.unit, b.task],
                0.72,
                b.start,
                b.end,
                _about(spec, b),
            )
            for b in batches
            if b.mode == mode
        ]
        marker = {
            "color": sample_colorscale("Blues", shade)[0],
            "line": {"color": INK if shade < 0.7 else "white", "width": 0.7},
        }
        add(
            f"{letters[mode]} = {mode}" if letters[mode] else "Batch",
            own,
            [f"{b.task * crowded} {letters[mode]}".strip() for b in batches if b.mode == mode],
            marker=marker,
            textfont={"color": "white" if shade > 0.6 else INK},
        )
    worn = [(row_of[b.unit, b.task] + 0.27, 0.18, b.start, b.end, _about(spec, b)) for b in batches if b.band]
    add("Run worn", worn, marker_color=ORANGE)
    lent = ((tool, b) for b in batches for tool in spec.operation_of(b).uses if spec.units[tool].part_of != b.unit)
    add(
        "Tool in use",
        [across(tool, b.start, b.end, f"{b.task} on {b.unit}", 0.4) for tool, b in lent],
        marker_color="#9ecae1",
    )
    for kind, (name, height, look) in PHASE_LOOKS.items():
        own_phases = [row for row in phases if row.kind == kind]
        bars = [
            (row_of[r.unit, r.task], height, r.start, r.end, [f"{r.task} on {r.unit}", name.lower()])
            for r in own_phases
        ]
        add(name, bars, marker=look)
    stripes = {
        "color": "#ffe3bf",
        "line": {"color": ORANGE, "width": 1.5},
        "pattern": {"shape": "/", "fgcolor": ORANGE, "bgcolor": "#ffe3bf", "solidity": 0.2},
    }
    stops = (
        across(other, start, stop, f"maintenance of {unit}", 0.8)
        for unit, start, stop in repairs
        for other in spec.stopped_to_maintain(unit)[1:]
    )
    add(
        "Stopped for another's maintenance",
        list(stops),
        marker={"color": "#fff4e5", "line": {"color": ORANGE, "width": 1}},
    )
    add("Maintenance", [across(unit, start, stop, "maintenance", 0.8) for unit, start, stop in repairs], marker=stripes)
    # Each kind of mark is a thin strip along the top of its unit's band.
    for number, text in enumerate(dict.fromkeys(row.label for row in outcome.marks)):
        own_marks = [row for row in outcome.marks if row.label == text and row.start < end]
        height = 0.44 - 0.11 * (number % 4)
        strips: list[Bar] = [
            (bands[r.unit][0] - height, 0.1, r.start, min(r.end, end), [r.unit, text]) for r in own_marks
        ]
        colour = MARK_COLOURS[number % len(MARK_COLOURS)]
        add(text.capitalize(), strips, marker_color=colour, opacity=0.3 if text.startswith("no ") else 1)
    if failures := getattr(outcome, "failures", []):
        place = {"x": [axis(row.time) for row in failures], "y": [bands[row.unit][0] for row in failures]}
        hover = [label(f"{row.unit} fails", time.show(row.time)) for row in failures]
        figure.add_scatter(
            **place,
            name="Failure",
            mode="markers",
            marker={"symbol": "x", "size": 14, "color": RED},
            hovertext=hover,
            hoverinfo="text",
        )

    shapes = [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": band[-1] + 0.5,
            "y1": band[-1] + 0.5,
            "line": {"color": GREY, "width": 1},
        }
        for band in bands.values()
    ]
    ends = [axis(period * time.period) for period in range(1, min(periods, 200) + 1)]
    shapes += [
        {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "x0": at,
            "x1": at,
            "line": {"color": INK, "width": 1, "dash": "dash"},
        }
        for at in ends
    ]
    styled(
        figure,
        95 + (26 if crowded else 34) * len(rows),
        barmode="overlay",
        shapes=shapes,
        showlegend=True,
        margin={"t": 36},
        uniformtext={"mode": "hide", "minsize": 9},
    )
    ticks = [
        f"<b>{label(unit)}</b>  " * (index == bands[unit][0]) + label(task) + " "
        for index, (unit, task) in enumerate(rows)
    ]
    figure.update_yaxes(
        tickvals=list(range(len(rows))), ticktext=ticks, range=[len(rows) - 0.5, -0.5], showgrid=False, fixedrange=True
    )
    return figure.update_xaxes(
        mirror="allticks" if crowded else False,
        title_text=label(axis.title),
        range=[axis(0), axis(end * 1.005)],
        type="date" if axis.dated else "linear",
    )


def _about(spec: Spec, batch: Batch) -> list[str]:
    operation = spec.operation_of(batch)
    lines = [
        f"{batch.task} on {batch.unit}",
        *[f"mode {batch.mode}"] * (batch.mode != "default"),
        f"size {amount(batch.size)}",
    ]
    lines += [f"band {batch.band}, yield {operation.yield_share:.0%}"] * bool(batch.band)
    return lines + [f"with {', '.join(operation.uses)}"] * bool(operation.uses)


def _slowest_first(spec: Spec) -> list[str]:
    durations: dict[str, list[float]] = {}
    for operation in spec.operations:
        durations.setdefault(operation.mode, []).append(spec.timing(operation).full_work)
    return sorted(durations, key=lambda mode: (mode != "default", -sum(durations[mode]) / len(durations[mode])))
