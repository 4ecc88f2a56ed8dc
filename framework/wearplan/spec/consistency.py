"""Checks that involve more than one key.

They read the raw data and pass over whatever has the wrong type, so that they are reported in the same run as the
errors of single keys.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime

from wearplan.errors import InputError, did_you_mean
from wearplan.files.dates import seconds_in, zone_named
from wearplan.files.documents import Place
from wearplan.plugins.values import Problem
from wearplan.spec.limits import MAX_MODEL_SIZE, Grid, past_the_limit
from wearplan.spec.part_checks import part_problems
from wearplan.spec.raw import Data, number, rows, table, unknown

MAX_OPERATIONS = 10_000
LEAST_DURATION = 1e-6
MOST_STEPS = 100_000  # of a batch, a wait or a setup


def too_large(data: Data) -> Iterator[Problem]:
    time = table(data, "time")
    operations = [row for _, row in rows(data, "operations")]
    for key, count in (("operations", len(operations)), *((k, len(table(data, k))) for k in ("states", "units"))):
        if count > MAX_OPERATIONS:
            yield Problem((key,), f"has {count:,} entries, past the limit of {MAX_OPERATIONS:,}")
            return
    step = number(time, "step") or math.nan
    longest = max((number(row, "duration", 0) + number(row, "cleaning", 0) for row in operations), default=0)
    upkeep = max(
        (number(table(unit, "maintenance"), "duration", 0) for unit in table(data, "units").values()), default=0
    )
    grid = Grid(
        things=len(operations) + len(table(data, "states")) + len(table(data, "units")),
        steps=number(time, "scheduled", 1) * number(time, "period") / step,
        longest_job=min(max(longest, upkeep), number(time, "period")) / step,
        periods=number(time, "periods"),
    )
    if grid.outline_size > MAX_MODEL_SIZE:
        yield Problem(("time",), past_the_limit("the model", grid.outline_size))


def inconsistencies(data: Data) -> Iterator[Problem]:
    for check in (_time, _tasks, _units, _operations, _demand, _running, part_problems):
        yield from check(data)


def _time(data: Data) -> Iterator[Problem]:
    time = table(data, "time")
    steps = number(time, "period") / (number(time, "step") or math.nan)
    if math.isfinite(steps) and steps > 0 and (abs(steps - round(steps)) > 1e-9 * steps or round(steps) < 1):
        yield Problem(("time", "period"), f"must be a whole number of steps of {time['step']}, not {steps:.6g} of them")
    if number(time, "scheduled") > number(time, "periods") >= 1:
        yield Problem(
            ("time", "scheduled"), f"is more than the {time['periods']} periods; lower it, or raise `periods`"
        )
    if isinstance(time.get("timezone"), str):
        try:
            zone_named(time["timezone"])
        except InputError as error:
            yield Problem(("time", "timezone"), str(error))
    if isinstance(time.get("start"), str):
        try:
            datetime.fromisoformat(time["start"])
        except ValueError:
            yield Problem(("time", "start"), "must be a date such as 2027-01-04T06:00:00")
        try:
            seconds_in(str(time.get("unit", "h")))
        except InputError as error:
            yield Problem(("time", "unit"), str(error))


def _within_period(data: Data, row: Data, place: Place, key: str) -> Iterator[Problem]:
    period = number(table(data, "time"), "period")
    if number(row, key) > period * (1 + 1e-12) > 0:
        yield Problem((*place, key), f"{row[key]} is longer than a period of {period:g}; lengthen time.period")


def _tasks(data: Data) -> Iterator[Problem]:
    for name, task in table(data, "tasks").items():
        for side in ("inputs", "outputs"):
            for state in table(task, side):
                yield from unknown(("tasks", name, side, state), state, table(data, "states"), "state")


def _units(data: Data) -> Iterator[Problem]:
    for name, unit in table(data, "units").items():
        if not isinstance(unit, dict):
            continue
        wear = table(unit, "wear")
        if unit.get("wear") is not None and unit.get("maintenance") is None:
            yield Problem(("units", name, "maintenance"), "is missing; a unit that wears needs a duration and a cost")
        if number(wear, "reset", 0) == number(wear, "threshold"):
            key = "reset" if wear["threshold"] else "threshold"
            cure = "a gauge rises from `reset` to a higher `threshold`, or falls to a lower one"
            yield Problem(
                ("units", name, "wear", key), f"leaves no room for wear, as both are {wear['threshold']}; {cure}"
            )
        power = table(wear, "even_scale").get("power")
        reference = number(table(wear, "even_scale"), "reference")
        if table(wear, "even_scale") and number(wear, "reset") > number(wear, "threshold"):
            cure = "remove it, or give what has worn away, from a `reset` of 0"
            yield Problem(("units", name, "wear", "even_scale"), f"is for a gauge that rises; {cure}")
        elif isinstance(power, int | float) and power <= 0 and number(wear, "reset", 0) == 0:
            yield Problem(
                ("units", name, "wear", "reset"),
                f"must be above 0, since wear with a power of {power:g} never leaves 0",
            )
        elif isinstance(power, int | float) and reference > 0:
            ends = [number(wear, "threshold"), *filter(None, [number(wear, "reset", 0)])]
            if any(end > 0 and power * math.log(end / reference) > 25 for end in ends):
                yield Problem(
                    ("units", name, "wear", "even_scale"), "is too steep between reset and threshold; bring them nearer"
                )
        yield from _within_period(data, table(unit, "maintenance"), ("units", name, "maintenance"), "duration")


def _key(row: Data) -> str:
    return f'"{row.get("task")}" on "{row.get("unit")}" in mode "{row.get("mode", "default")}"'


def _operations(data: Data) -> Iterator[Problem]:
    tasks = table(data, "tasks")
    units = table(data, "units")
    seen: dict[str, int] = {}
    for index, row in rows(data, "operations"):
        place = ("operations", index)
        yield from unknown((*place, "task"), row.get("task"), tasks, "task")
        yield from unknown((*place, "unit"), row.get("unit"), units, "unit")
        if seen.setdefault(_key(row), index) != index:
            yield Problem(place, f"repeats operations[{seen[_key(row)]}], {_key(row)}; remove one or name another mode")
        yield from _within_period(data, row, place, "cleaning")
        yield from _timing(data, row, place)
        for band, figures in rows(row, "worn"):
            yield from _lengths(data, _in_band(row, band + 1), (*place, "worn", band), figures)
        if isinstance(unit := units.get(str(row.get("unit"))), dict):
            limits = unit | {key: value for key, value in row.items() if value is not None}
            if limits.get("batch_max") is None:
                yield Problem((*place, "batch_max"), f'is missing; give it here or on the unit "{row["unit"]}"')
            if number(limits, "batch_min") > number(limits, "batch_max") > 0:
                yield Problem(place, f"batch_min {limits['batch_min']} is above batch_max {limits['batch_max']}")
        outputs = table(tasks.get(str(row.get("task"))), "outputs")
        for state in table(row, "release"):
            if str(row.get("task")) in tasks:
                yield from Problem.unknown((*place, "release", state), state, outputs, "output")
            if number(row["release"], state) > (duration := _full_duration(data, row)):
                yield Problem((*place, "release", state), f"must be within the duration of {duration:g}")


def _full_duration(data: Data, row: Data) -> float:
    """Of the operation's largest batch."""
    if not (per_size := number(row, "duration_per_size", 0)):
        return number(row, "duration", 0)
    unit = table(table(data, "units"), str(row.get("unit")))
    return number(row, "duration", 0) + per_size * number(row if row.get("batch_max") else unit, "batch_max")


def _timing(data: Data, row: Data, place: Place) -> Iterator[Problem]:
    if number(row, "duration", 0) < LEAST_DURATION and not row.get("duration_per_size"):
        fault = f"must be at least {LEAST_DURATION:g}" if "duration" in row else "is missing"
        yield Problem((*place, "duration"), f"{fault}; say how long a batch takes, or give duration_per_size")
    yield from _lengths(data, row, place, row)
    task = table(data, "tasks").get(str(row.get("task")))
    if row.get("hold") and isinstance(task, dict) and not task.get("outputs"):
        yield Problem((*place, "hold"), f'is for outputs that wait, but "{row["task"]}" has none; use `cleaning`')


def _in_band(operation: Data, band: int) -> Data:
    """With the durations of that band, if it has one."""
    figures = dict(rows(operation, "worn")).get(band - 1, {})
    return operation | {key: figures[key] for key in ("duration", "duration_per_size") if figures.get(key) is not None}


def _lengths(data: Data, row: Data, place: Place, stated: Data) -> Iterator[Problem]:
    """Of the keys that are `stated` at that place."""
    most = MOST_STEPS * (number(table(data, "time"), "step") or math.nan)
    durations = {
        ("duration_per_size" if stated.get("duration_per_size") else "duration",): _full_duration(data, row),
        ("hold",): number(row, "hold", 0),
        ("setup", "duration"): number(table(row, "setup"), "duration", 0),
    }
    for key, duration in durations.items():
        if duration > most and key[0] in stated:
            cure = "check that it is in the spec's unit of time, or lengthen time.step"
            yield Problem((*place, *key), f"comes to {duration:g}, past the limit of {MOST_STEPS:,} steps; {cure}")


def _demand(data: Data) -> Iterator[Problem]:
    periods = number(table(data, "time"), "periods")
    states = table(data, "states")
    for state, amounts in table(data, "demand").items():
        yield from unknown(("demand", state), state, states, "state")
        if isinstance(amounts, list) and len(amounts) < periods:
            cure = "add more, or lower time.periods"
            yield Problem(("demand", state), f"has {len(amounts)} amounts for {periods:g} periods; {cure}")


def _running(data: Data) -> Iterator[Problem]:
    operations = {_key(row): row for _, row in rows(data, "operations")}
    units = table(data, "units")
    for index, row in rows(data, "running"):
        place = ("running", index)
        yield from unknown((*place, "unit"), row.get("unit"), units, "unit")
        if row.get("maintenance"):
            yield from _within_period(data, row, place, "remaining")
        elif number(row, "remaining") > MOST_STEPS * number(table(data, "time"), "step") > 0:
            yield Problem((*place, "remaining"), f"is past the limit of {MOST_STEPS:,} steps; shorten it")
        if number(row, "end") > MOST_STEPS * number(table(data, "time"), "step") > 0:
            yield Problem((*place, "end"), f"is past the limit of {MOST_STEPS:,} steps; check it")
        if sum(bool(row.get(key)) for key in ("task", "maintenance", "cleaning")) != 1:
            yield Problem(place, "needs exactly one of task, maintenance = true and cleaning = true")
        elif row.get("maintenance") and str(row.get("unit")) in units and not table(units[str(row["unit"])], "wear"):
            yield Problem(place, f'"{row["unit"]}" does not wear, so it is never maintained')
        elif row.get("task") and _key(row) not in operations:
            hint = did_you_mean(_key(row), operations).replace('""', '"')
            yield Problem(place, f"there is no operation {_key(row)}{hint}")
        elif row.get("task"):
            yield from _running_batch(data, row, operations[_key(row)], place)
        elif row.get("setup") or row.get("waiting"):
            yield Problem((*place, "task"), "is missing; a setup or a waiting batch needs its task")


def _running_batch(data: Data, row: Data, operation: Data, place: Place) -> Iterator[Problem]:
    if isinstance(band := row.get("band"), int):
        if band > len(rows(operation, "worn")):
            yield Problem(
                (*place, "band"), f"is past the {len(rows(operation, 'worn'))} band(s) of {_key(row)}; lower it"
            )
        elif dict(rows(operation, "worn")).get(band - 1, {}).get("barred"):
            yield Problem((*place, "band"), "is barred; name the last band in which a batch can be run")
        operation = _in_band(operation, band)
    if row.get("setup") and row.get("waiting"):
        yield Problem(place, "is a setup or a batch that is waiting, not both; remove one of the two")
    elif row.get("setup"):
        if operation.get("setup") is None:
            yield Problem((*place, "setup"), f"is true, but the operation {_key(row)} has no `setup`; add one")
    else:
        if row.get("size") is None:
            yield Problem((*place, "size"), "is missing; a running batch needs its size")
        key = "hold" if row.get("waiting") else "duration"
        longest = number(operation, "hold", 0) if row.get("waiting") else _full_duration(data, operation)
        step = number(table(data, "time"), "step") or math.nan
        whole_steps = -((1e-9 - longest / step) // 1)
        if number(row, "remaining") / step > whole_steps + 1e-9:
            yield Problem((*place, "remaining"), f"is longer than the batch's {key} of {longest:g}")
