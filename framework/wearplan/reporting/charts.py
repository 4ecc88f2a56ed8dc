"""Every chart of a result, by name."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import plotly.graph_objects as go

from wearplan.errors import InputError
from wearplan.files.text import PathLike
from wearplan.reporting import study_charts, week_charts
from wearplan.reporting.outcome_charts import outcome_charts
from wearplan.results.files import Result, source_of
from wearplan.results.loading import as_result

DRAWERS: dict[str, Callable[[Any], Iterable[tuple[str, go.Figure]]]] = {
    "plan": outcome_charts,
    "roll": outcome_charts,
    "evaluation": week_charts.charts_of_its_plan,
    "explanation": week_charts.charts_of_its_plan,
    "comparison": week_charts.difference_charts,
    "advance": week_charts.difference_charts,
    "risk": study_charts.risk_charts,
    "estimate": study_charts.risk_charts,
    "fit": study_charts.fit_charts,
    "update": study_charts.update_charts,
    "history": study_charts.history_charts,
    "tuning": study_charts.tuning_charts,
}


def charts(result: Result | PathLike) -> dict[str, go.Figure]:
    """A result's charts as Plotly figures, which show in a notebook: `wearplan.charts(plan)["schedule"]`."""
    result = as_result(result)
    with _matching_its_spec(result):
        return dict(DRAWERS[result.kind](result))


@contextmanager
def _matching_its_spec(result: Result) -> Iterator[None]:
    try:
        yield
    except (LookupError, StopIteration, RuntimeError) as error:
        raise InputError(
            f"{source_of(result)}: its rows do not match its spec ({error!r}); was it edited? Make it again"
        ) from error
