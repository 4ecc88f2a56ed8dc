"""The schedule: a row for each unit, a bar for each batch, and a colour for each product."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go

from wearplan.plugins.values import DOWNTIME
from wearplan.reporting.drawing import GREY, INK, ORANGE, RED, Axis, label, styled
from wearplan.reporting.runs import freeze_of, orders_served, products_of, runs_in
from wearplan.reporting.spans import phases_of, repairs_of, working_spans
from wearplan.reporting.summaries.base import amount, with_weekday
from wearplan.results.plan import Batch, Outcome
from wearplan.spec.accounts import listed
from wearplan.spec.schema import Spec

# Light enough for dark text. Orange is kept for maintenance, and grey for closed time.
PRODUCT_COLOURS = (
    *("#7fb3e8", "#8fd19e", "#f29c9c", "#f2dc6b", "#b9a3e3", "#6fd3d0", "#d9b38c", "#f2a7d8"),
    *("#bcd96b", "#5e93cf", "#5fb58a", "#d97f8f", "#c7e0f7", "#d3efc9", "#fad4cf", "#c9b458"),
    *("#9c8ad6", "#49b0c2", "#b8926a", "#d67fc0", "#94b348", "#a9bccf", "#e8d9f7", "#f7efb8"),
)
MARK_COLOURS = ("#8a3f9e", "#2b7a4b", RED, INK)
MOST_IN_THE_LEGEND = 30
MANY_ROWS = 30
BAR = 0.76  # of a row
USUAL_LETTERS = 170  # that fit across the chart


def _hatched(fill: str, ink: str, shape: str, width: float = 1) -> dict[str, Any]:
    pattern = {"shape": shape, "fgcolor": ink, "bgcolor": fill, "size": 6, "solidity": 0.3}
    return {"color": fill, "line": {"color": ink, "width": width}, "pattern": pattern}


# For each phase of a batch: its name, its height in rows, and its look.
PHASE_LOOKS = {
    "setup": ("Setup", BAR, _hatched("#e9e9ee", "#3d3550", "\\")),
    "pause": ("Pause", 0.04, {"color": "#5b6675"}),
    "wait": ("Waits in the unit", BAR / 2, _hatched("#fffbe3", "#9a7b00", ".")),
    "cleaning": ("Cleaning", BAR / 3, {"color": GREY}),
}


class Bar(NamedTuple):
    """`lines` show on hover. `batch` is its place in the result's list."""

    unit: str
    start: float
    end: float
    lines: Sequence[str] = ()
    batch: int | None = None
    colour: str = ""


def gantt(outcome: Outcome, spec: Spec, periods: int) -> go.Figure:
    chart = _Gantt(outcome, spec, periods)
    chart.add_closed_time()
    chart.add_batches()
    chart.add_phases()
    chart.add_maintenance()
    chart.add_marks()
    chart.add_labels()
    return chart.figure()


class _Gantt:
    def __init__(self, outcome: Outcome, spec: Spec, periods: int) -> None:
        self.outcome = outcome
        self.spec = spec
        self.periods = periods
        self.axis = Axis(spec.time)
        self.traces: list[dict[str, Any]] = []
        self.rows = {unit: row for row, unit in enumerate(spec.units)}
        self.batches = working_spans(outcome, spec)
        self.phases = phases_of(outcome, spec)
        self.repairs = repairs_of(outcome, spec)
        ends = (
            [row.end for row in self.phases] + [job.end for job in self.repairs] + [own.end for _, own in self.batches]
        )
        self.end = max([periods * spec.time.period, *ends])
        self.products = products_of(outcome, spec)
        made = {self.products[batch.task] for _, batch in self.batches}
        self.codes = _codes([product for product in dict.fromkeys(self.products.values()) if product in made])

    def add(self, name: str, bars: Sequence[Bar], height: float, lift: float = 0, **style: Any) -> None:
        time = self.spec.time
        hover = [
            label(*bar.lines, f"{with_weekday(time, bar.start)} to {time.show(bar.end)}") for bar in bars if bar.lines
        ]
        trace = {
            "type": "bar",
            "orientation": "h",
            "name": label(name),
            "y": [self.rows[bar.unit] - lift for bar in bars],
            "base": [self.axis(bar.start) for bar in bars],
            "x": [self.axis.length(bar.start, bar.end) for bar in bars],
            "width": height,
        }
        trace |= {"hovertext": hover, "hoverinfo": "text"} if hover else {"hoverinfo": "skip"}
        if any(bar.batch is not None for bar in bars):
            trace["customdata"] = [bar.batch for bar in bars]
        self.traces += [trace | style] * bool(bars)

    def add_closed_time(self) -> None:
        by_reason = defaultdict[str, list[Bar]](list)
        for row in (row for row in self.outcome.outages if row.start < self.end):
            lines = [row.unit, row.reason] * (row.reason != "closed")
            by_reason[row.reason].append(Bar(row.unit, row.start, min(row.end, self.end), lines))
        for reason, bars in sorted(by_reason.items(), key=lambda entry: entry[0] != "closed"):
            look = _hatched("#fdeceb", RED, "x", 0) if reason == DOWNTIME else _hatched("#e6e9ed", GREY, "|", 0)
            self.add(reason.capitalize(), bars, 1, marker={"color": "#e6e9ed"} if reason == "closed" else look)

    def add_batches(self) -> None:
        spec = self.spec
        served = orders_served(self.outcome)
        colours = dict(zip(self.codes, itertools.cycle(PRODUCT_COLOURS)))
        own = []
        lent = []
        worn = []
        for place, batch in self.batches:
            orders = [] if place is None else served.get(place, [])
            colour = colours[self.products[batch.task]]
            bar = Bar(batch.unit, batch.start, batch.end, _about(spec, batch, orders), place, colour)
            own.append(bar)
            worn += [bar] * bool(batch.band)
            tools = (tool for tool in spec.operation_of(batch).uses if spec.units[tool].part_of != batch.unit)
            lent += [bar._replace(unit=tool) for tool in tools]
        # One trace for all products, since Plotly takes seconds over a few hundred.
        outline = {"color": INK, "width": 0.6}
        for name, bars, height in (("Batches", own, BAR), ("Tools in use", lent, BAR / 2)):
            self.add(
                name, bars, height, marker={"color": [bar.colour for bar in bars], "line": outline}, showlegend=False
            )
        for product, code in self.codes.items() if len(self.codes) <= MOST_IN_THE_LEGEND else ():
            key = {"symbol": "square", "size": 13, "color": colours[product], "line": outline}
            name = label(product if code == product else f"{code} = {product}")
            self.traces.append(
                {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "name": name, "marker": key}
            )
        self.add("Run worn", worn, 0.1, lift=0.05 - BAR / 2, marker={"color": "#7a3b00"})

    def add_phases(self) -> None:
        for kind, (name, height, look) in PHASE_LOOKS.items():
            rows = (row for row in self.phases if row.kind == kind)
            bars = [Bar(row.unit, row.start, row.end, [f"{row.task} on {row.unit}", name.lower()]) for row in rows]
            self.add(name, bars, height, marker=look)

    def add_maintenance(self) -> None:
        own = [Bar(job.unit, job.start, job.end, [job.unit, "maintenance"]) for job in self.repairs]
        stops = [
            bar._replace(unit=other, lines=[other, f"stopped to maintain {bar.unit}"])
            for bar in own
            for other in self.spec.stopped_to_maintain(bar.unit)[1:]
        ]
        self.add("Stopped for another's maintenance", stops, 0.9, marker=_hatched("#fff4e5", ORANGE, "/"))
        self.add("Maintenance", own, 0.9, marker=_hatched("#ff9f2e", "#7a3b00", "/", 1.5))

    def add_marks(self) -> None:
        """Each kind of mark is a thin strip along the top of its unit's row."""
        marks = [row for row in self.outcome.marks if row.start < self.end]
        for number, text in enumerate(dict.fromkeys(row.label for row in marks)):
            bars = [
                Bar(row.unit, row.start, min(row.end, self.end), [row.unit, text]) for row in marks if row.label == text
            ]
            look = {"marker": {"color": MARK_COLOURS[number % 4]}, "opacity": 0.3 if text.startswith("no ") else 1}
            self.add(text.capitalize(), bars, 0.06, lift=0.46 - 0.07 * (number % 4), **look)
        if failures := getattr(self.outcome, "failures", []):
            self.traces.append(
                {
                    "type": "scatter",
                    "name": "Failure",
                    "mode": "markers",
                    "x": [self.axis(row.time) for row in failures],
                    "y": [self.rows[row.unit] for row in failures],
                    "marker": {"symbol": "x", "size": 14, "color": RED},
                    "hovertext": [label(f"{row.unit} fails", self.spec.time.show(row.time)) for row in failures],
                    "hoverinfo": "text",
                }
            )

    def add_labels(self) -> None:
        """One for each unbroken stretch of a run. `meta` has what the page needs to choose them anew on a zoom."""
        spec = self.spec
        pieces = defaultdict[int | None, list[Batch]](list)
        for place, batch in self.batches:
            pieces[place].append(batch)
        runs = ([piece for place in run.batches for piece in pieces[place]] for run in runs_in(self.outcome, spec))
        stretches = [*pieces[None], *(stretch for run in runs for stretch in _unbroken(spec, run))]
        choices = [self._labels(own) for own in stretches]
        rooms = [USUAL_LETTERS * (own.end - own.start) / self.end for own in stretches]
        self.traces.append(
            {
                "type": "scatter",
                "name": "Labels",
                "mode": "text",
                "x": [self.axis((own.start + own.end) / 2) for own in stretches],
                "y": [self.rows[own.unit] for own in stretches],
                "text": [
                    next((text for text in own if len(text) <= room), "")
                    for own, room in zip(choices, rooms, strict=True)
                ],
                "textfont": {"color": INK, "size": 11},
                "meta": {"choices": choices, "lengths": [self.axis.length(own.start, own.end) for own in stretches]},
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )

    def _labels(self, batch: Batch) -> list[str]:
        """The best first."""
        product = self.products[batch.task]
        with_mode = [f"{batch.task} ({batch.mode})"] * (batch.mode != "default")
        return [*map(label, [*with_mode, batch.task, product, self.codes[product]])]

    def figure(self) -> go.Figure:
        axis = self.axis
        rows = len(self.rows)
        period = self.spec.time.period
        ends = [
            self._line(number * period, color=INK, width=1, dash="dash")
            for number in range(1, min(self.periods, 200) + 1)
        ]
        figure = styled(
            go.Figure(self.traces),
            110 + (24 if rows > MANY_ROWS else 44) * rows,
            barmode="overlay",
            shapes=ends,
            showlegend=True,
            legend={"font": {"size": 12}, "itemclick": False, "itemdoubleclick": False},
            margin=self._margins(),
        )
        if freeze := freeze_of(self.outcome):
            figure.add_shape(self._line(freeze, color=RED, width=2.5))
            words = {
                "text": f"<b>Freeze</b> {label(with_weekday(self.spec.time, freeze))}",
                "font": {"color": "white", "size": 12},
            }
            place = {"x": axis(freeze), "y": 1, "yref": "paper", "yanchor": "top", "showarrow": False}
            figure.add_annotation(**words, **place, xanchor="left" if freeze < 0.8 * self.end else "right", bgcolor=RED)
        figure.update_yaxes(
            tickvals=list(range(rows)),
            ticktext=[f"{label(unit)} " for unit in self.rows],
            range=[rows - 0.5, -0.5 - 0.4 * bool(freeze)],
            showgrid=False,
            minor={"tickvals": [row + 0.5 for row in range(rows)], "showgrid": True, "gridcolor": "#d5dae1"},
            fixedrange=True,
        )
        return figure.update_xaxes(side="top", range=[axis(0), axis(self.end * 1.003)], **axis.layout())

    def _margins(self) -> dict[str, Any]:
        """Plotly fits them by drawing it all again, which a large chart cannot afford."""
        if len(self.rows) <= MANY_ROWS:
            return {"t": 60, "b": 20}
        keys = [len(trace["name"]) for trace in self.traces if trace.get("showlegend", True)]
        legend_rows = math.ceil(len(keys) * (max(keys, default=0) + 8) / (0.8 * USUAL_LETTERS))
        left = 16 + 8 * min(40, max(map(len, self.rows)))
        return {"t": 58 + 20 * legend_rows, "b": 20, "l": left, "autoexpand": False}

    def _line(self, at: float, **line: Any) -> dict[str, Any]:
        return {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "x0": self.axis(at),
            "x1": self.axis(at),
            "line": line,
        }


def _unbroken(spec: Spec, pieces: list[Batch]) -> list[Batch]:
    found: list[Batch] = []
    for piece in pieces:
        if found and piece.start - found[-1].end <= spec.time.rounded(spec.operation_of(piece).cleaning) + 1e-9:
            found[-1] = found[-1].model_copy(update={"end": piece.end})
        else:
            found.append(piece)
    return found


def _codes(products: Iterable[str]) -> dict[str, str]:
    """For bars that are too short for a name: "Pale ale 5" is PA5."""
    codes = {}
    counts = Counter[str]()
    for product in products:
        words = re.findall(r"\d+|[^\W\d_]+", product)
        initials = "".join(word if word.isdigit() else word[0].upper() for word in words)
        code = product if len(product) <= 4 else initials if len(words) > 1 else product[:3]
        counts[code] += 1
        codes[product] = code + f".{counts[code]}" * (counts[code] > 1)
    return codes


def _about(spec: Spec, batch: Batch, orders: Sequence[str]) -> list[str]:
    operation = spec.operation_of(batch)
    lines = [f"{batch.task} on {batch.unit}"]
    lines += [f"mode {batch.mode}"] * (batch.mode != "default")
    lines += [f"size {amount(batch.size)}"]
    lines += [f"worn (band {batch.band}), yield {operation.yield_share:.0%}"] * bool(batch.band)
    lines += [f"{batch.yield_share or 0:.0%} came out good"] * (batch.yield_share is not None)
    lines += [f"with {', '.join(operation.uses)}"] * bool(operation.uses)
    return lines + [f"for {listed(orders, 4)}"] * bool(orders)
