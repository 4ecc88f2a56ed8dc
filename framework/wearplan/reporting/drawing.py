"""The look that all charts share. Nothing is told by colour alone, so that a page prints in grey."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from wearplan.files.dates import date_at
from wearplan.spec.clock import Time

INK = "#1c2430"
BLUE = "#1f5fa8"
PALE = "rgba(31,95,168,0.18)"
ORANGE = "#c96a00"
RED = "#b3261e"
GREY = "#8a94a3"
COLOURS = (BLUE, ORANGE, "#2b7a4b", "#8a3f9e", INK, RED)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down")
MOST_PANELS = 24
DAY = 86_400_000  # in Plotly's milliseconds


def label(*lines: object) -> str:
    """Plotly reads a little HTML in every label, and a user's names are not that."""
    return "<br>".join(html.escape(str(line), quote=False) for line in lines)


def styled(figure: go.Figure, height: int, **layout: Any) -> go.Figure:
    font = {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 13, "color": INK}
    legend = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "traceorder": "normal"}
    figure.update_layout(
        template="none",
        font=font,
        height=height,
        legend=legend,
        hovermode="closest",
        margin={"l": 50, "r": 20, "t": 58, "b": 45},
    )
    lines = {
        "gridcolor": "#e8ebef",
        "zeroline": False,
        "showline": True,
        "linecolor": GREY,
        "automargin": True,
        "title_font_size": 13,
    }
    return figure.update_xaxes(**lines).update_yaxes(**lines).update_layout(**layout)


class Panels:
    """Small charts side by side, with one legend."""

    def __init__(self, titles: Sequence[str], x_title: str, columns: int = 2, height: int = 210) -> None:
        self.count = len(titles)
        self.columns = min(columns, len(titles))
        self.named: set[str] = set()
        rows = math.ceil(len(titles) / self.columns)
        total = rows * height + 70
        spacing = {"vertical_spacing": 72 / total, "horizontal_spacing": 0.07}
        self.figure = make_subplots(
            rows, self.columns, subplot_titles=[f"<b>{label(title)}</b>" for title in titles], **spacing
        )
        styled(self.figure, total, showlegend=True).update_annotations(font_size=13)
        for index in range(len(titles) - self.columns, len(titles)):
            self.figure.update_xaxes(title_text=label(x_title), **self.at(index))

    def at(self, index: int) -> dict[str, int]:
        return {"row": index // self.columns + 1, "col": index % self.columns + 1}

    def add(self, index: int, trace: Any) -> None:
        trace.update(legendgroup=trace.name, showlegend=bool(trace.name) and trace.name not in self.named)
        self.named.add(trace.name)
        self.figure.add_trace(trace, **self.at(index))

    def line(self, index: int, name: str, x: Iterable[Any], y: Iterable[float], colour: str, **line: Any) -> None:
        self.add(
            index,
            go.Scatter(x=list(x), y=list(y), name=name, mode="lines", line={"color": colour, "width": 1.8, **line}),
        )

    def band(self, index: int, name: str, x: Sequence[Any], low: Sequence[float], high: Sequence[float]) -> None:
        outline = {
            "x": [*x, *x[::-1]],
            "y": [*high, *low[::-1]],
            "fill": "toself",
            "fillcolor": PALE,
            "line": {"width": 0},
        }
        self.add(index, go.Scatter(**outline, name=name, mode="lines", hoverinfo="skip"))


class Axis:
    """Time as dates where the spec has them; otherwise in its own unit, or over a long span, in periods."""

    def __init__(self, time: Time, long: bool = False) -> None:
        self.time = time
        self.dated = bool(time.start and time.unit)
        self.scale = time.period if long else 1
        self.title = (
            "" if self.dated else "Periods from now" if long else f"Time ({time.unit})" if time.unit else "Time"
        )

    def __call__(self, at: float) -> Any:
        if self.dated:
            return date_at(self.time.start or "", self.time.unit or "", at).replace(tzinfo=None).isoformat()
        return at / self.scale

    def layout(self) -> dict[str, Any]:
        """For a wide chart. A date has its weekday, and stands in the middle of its day."""
        if not self.dated:
            return {"title_text": label(self.title), "type": "linear"}
        formats = [
            {"dtickrange": [None, DAY - 1], "value": "%H:%M<br>%a %d %b"},
            {"dtickrange": [DAY - 1, "M1"], "value": "%a<br>%d %b"},
        ]
        return {
            "type": "date",
            "tickformatstops": formats,
            "ticklabelmode": "period",
            "nticks": 22,
            "tickangle": 0,
            "tickfont_size": 12,
        }

    def length(self, start: float, end: float) -> float:
        """Plotly measures a bar on a date axis in milliseconds."""
        if self.dated:
            first, last = (date_at(self.time.start or "", self.time.unit or "", at) for at in (start, end))
            return (last - first).total_seconds() * 1000
        return (end - start) / self.scale


def bars(names: Sequence[str], values: Sequence[float], texts: Sequence[str], **layout: Any) -> go.Figure:
    """One labelled bar for each name, the first on top."""
    rows = list(range(len(names)))
    hover = [label(name, text) for name, text in zip(names, texts, strict=True)]
    trace = go.Bar(
        y=rows,
        x=list(values),
        orientation="h",
        marker_color=BLUE,
        text=list(texts),
        textposition="auto",
        hovertext=hover,
        hoverinfo="text",
    )
    figure = styled(go.Figure(trace), 60 + 32 * len(names), showlegend=False, margin={"t": 10, "b": 40}, **layout)
    return figure.update_yaxes(
        tickvals=rows, ticktext=[label(name) + " " for name in names], autorange="reversed", showgrid=False
    )
