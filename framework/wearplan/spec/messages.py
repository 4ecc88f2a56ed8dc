"""Turn pydantic's errors into sentences about a place in the user's file."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from wearplan.errors import InputError, did_you_mean
from wearplan.files.documents import Place, show_place, toml_lines
from wearplan.plugins.values import Problem
from wearplan.spec.raw import table

MAX_SHOWN = 50
NAMED = ("states", "tasks", "units", "demand", "scenarios")  # tables whose keys are the user's own names


def explain(error: ValidationError, model: type[BaseModel], data: Any, prefix: Place = ()) -> Iterator[Problem]:
    found: dict[Place, list[Mapping[str, Any]]] = {}
    for detail in error.errors(include_url=False)[: 20 * MAX_SHOWN]:
        found.setdefault(_in_data(detail, data), []).append(detail)
    parents = {place[:depth] for place in found for depth in range(len(place))}
    for place, details in found.items():
        # Each branch of a union complains; the ones that the value was not meant for only say "wrong type".
        telling = [detail for detail in details if not detail["type"].endswith(("_type", "literal_error"))]
        if telling or place not in parents:
            yield Problem((*prefix, *place), _sentence(telling[:1] or details, model, place))


def _in_data(detail: Mapping[str, Any], data: Any) -> Place:
    """The error's location, without the names that pydantic gives to the branches of a union."""
    place: list[str | int] = []
    for depth, part in enumerate(detail["loc"], 1):
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and isinstance(part, int)):
            data = data[part]
            place.append(part)
        elif detail["type"] == "missing" and depth == len(detail["loc"]):
            place.append(part)
    return tuple(place)


def _sentence(details: list[Mapping[str, Any]], model: type[BaseModel], place: Place) -> str:
    kind = details[0]["type"]
    value = details[0]["input"]
    if kind == "missing":
        return "is missing; add it"
    if kind == "extra_forbidden":
        return f"unknown key{did_you_mean(place[-1], _keys_at(model, place[:-1]))}"
    if kind == "too_short" and not value:
        return "is empty; add at least one entry"
    if kind in ("value_error", "assertion_error"):
        return str(details[0]["msg"]).split(", ", 1)[-1]
    if isinstance(value, float) and value - value != 0:
        return f"must be a finite number, not {value}"
    wanted = dict.fromkeys(
        "a table" if detail["type"] in ("model_type", "dict_type") else detail["msg"].split("should be ", 1)[-1]
        for detail in details
    )
    shown = "a longer number" if isinstance(value, int) and abs(value) > 1e30 else repr(value)[:60]
    text = " or ".join(wanted).replace("valid ", "").replace("a integer", "a whole number")
    return f"must be {text}, not {shown}" if "should be" in details[0]["msg"] else text


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation
        for argument in get_args(annotation):
            yield from models_in(argument)

    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for depth, part in enumerate(place):
        if part in fields and (inner := next(models_in(fields[str(part)].annotation), None)):
            # The part after a table of tables is a name of the user's, which may look like a key.
            named = "dict[" in str(fields[str(part)].annotation)
            return _keys_at(inner, place[depth + 1 + named :])
    return list(fields)


def misplaced(problem: Problem, data: Mapping[str, Any], top_keys: Collection[str]) -> Problem:
    """In TOML, a key of the whole spec that is typed below a header lands in that table."""
    place, message = problem
    is_taken_as_a_name = (
        len(place) > 1 and place[0] in NAMED and not isinstance(table(data, str(place[0])).get(str(place[1]), {}), dict)
    )
    place = place[:2] if is_taken_as_a_name else place
    if (
        len(place) > 1
        and place[-1] in top_keys
        and place[-1] not in data
        and (is_taken_as_a_name or message.startswith("unknown key"))
    ):
        return Problem(place, "is a key of the whole spec, but stands in this table; move it above the first [table]")
    return problem


def refusal(
    source: str,
    problems: list[Problem],
    text: str = "",
    scenario: str | None = None,
    origins: Mapping[Place, str] | None = None,
) -> InputError:
    """All problems at once, each with its line where the TOML `text` shows it, or with its row in a table."""
    lines = toml_lines(text)

    def where(place: Place) -> str:
        if origins and (origin := origins.get(place[:4]) or origins.get(place[:2])):
            return f"{show_place(place)} ({origin})"
        prefixes = [place[:depth] for depth in range(len(place), 0, -1)]
        options = [option for p in prefixes for option in (("scenarios", scenario or "", *p), p)]
        line = next((lines[option] for option in options if option in lines), None)
        return show_place(place) + (f" (line {line})" if line else "") if place else "the spec"

    problems = list(dict.fromkeys(problems))
    rows = [f"{where(place)}: {message}" for place, message in problems[:MAX_SHOWN]]
    if len(problems) > MAX_SHOWN:
        rows.append(f"and {len(problems) - MAX_SHOWN} more")
    source += f', scenario "{scenario}"' if scenario else ""
    if len(rows) == 1:
        return InputError(f"{source}: {rows[0]}")
    return InputError("\n  ".join([f"{source} has {len(problems)} problems:", *rows]))
