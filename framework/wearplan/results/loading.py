"""Open a result file of any kind."""

from __future__ import annotations

from typing import Any

from pydantic import ValidationError

from wearplan.errors import InputError, did_you_mean
from wearplan.files.documents import parse_json
from wearplan.files.text import MEGABYTE, PathLike, read_text
from wearplan.results.files import FORMAT, Result, note_source, source_of
from wearplan.results.learning import Fit, History, Tuning, Update
from wearplan.results.plan import Plan
from wearplan.results.risk import Estimate, Risk
from wearplan.results.roll import Roll
from wearplan.results.week import Advance, Comparison, Evaluation, Explanation
from wearplan.spec.messages import explain, refusal

MAX_RESULT_BYTES = 500 * MEGABYTE
KINDS: dict[str, type[Result]] = {
    kind.model_fields["kind"].default: kind
    for kind in (Plan, Roll, Risk, Estimate, Fit, Update, History, Tuning, Evaluation, Explanation, Comparison, Advance)
}


def load_result(path: PathLike) -> Any:
    """Open a saved result. It needs none of the plugins that made it."""
    text = read_text(path, MAX_RESULT_BYTES)
    if not text.strip():
        raise InputError(f"{path}: is empty; run the command that made it again")
    data = parse_json(text, str(path)) if text.lstrip().startswith("{") else {}
    if "kind" not in data:
        raise InputError(f"{path}: is not a result file; make one with -o, as in `wearplan solve SPEC -o plan.json`")
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(f"{path}: is in format {data['format']}, but this wearplan reads format {FORMAT}; upgrade it")
    kind = KINDS.get(str(data["kind"]))
    if kind is None:
        raise InputError(f'{path}: unknown kind of result "{data["kind"]}"{did_you_mean(data["kind"], KINDS)}')
    try:
        result = kind.model_validate(data)
    except ValidationError as error:
        raise refusal(str(path), list(explain(error, kind, data))) from None
    note_source(result, str(path))
    return result


def as_result(source: Result | PathLike, *kinds: type[Result]) -> Any:
    """A result, or the one in a file, which must be of one of `kinds` if any are given.

    Where a plan is wanted, a result that holds one stands for it.
    """
    result = source if isinstance(source, Result) else load_result(source)
    if Plan in kinds and isinstance(result, Tuning | Evaluation | Explanation):
        if result.plan is None:
            why = "no trial has found one; tune again" if isinstance(result, Tuning) else "its schedule has faults"
            raise InputError(f"{source_of(result)}: holds no plan, since {why}")
        note_source(result.plan, source_of(result))
        return result.plan
    if kinds and not isinstance(result, kinds):
        wanted = " or ".join(kind.described_as for kind in kinds)
        raise InputError(f"{source_of(result)}: is {result.described_as}, but {wanted} is needed here")
    return result
