"""A spec's scenarios, one period on."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from typing import Any

from wearplan.files.dates import with_zone_apart
from wearplan.spec.raw import table
from wearplan.spec.schema import Spec


def move_scenarios(scenarios: Any, spec: Spec, following: dict[str, Any], timed: Collection[str]) -> Iterator[str]:
    """Edits them, and yields warnings. `timed` are the keys whose rows have moments."""
    for name, keys in scenarios.items():
        periods = table(keys, "time").get("periods", following["time"]["periods"])
        for state, need in table(keys, "demand").items():
            if isinstance(need, list) and _moved_and_filled(need, following["demand"].get(state, 0), periods):
                yield f'The demand for {state} in the scenario "{name}" ran out, and now ends with the usual one.'
        if "start" in table(keys, "time"):
            keys["time"]["start"] = start_moved(keys["time"]["start"], spec)
        stale = [key for key in keys if key in timed or key == "running"] + ["demand"] * isinstance(
            keys.get("demand"), str
        )
        stale += [f"stock of {state}" for state, own in table(keys, "states").items() if "initial" in own]
        stale += [f"wear of {unit}" for unit, own in table(keys, "units").items() if "initial" in table(own, "wear")]
        if stale:
            yield f'The scenario "{name}" has the old {" and ".join(dict.fromkeys(stale))}; check that.'


def _moved_and_filled(need: Any, usual: float | list[float], periods: int) -> bool:
    """Returns whether it fell short."""
    if need:
        del need[0]
    lacking = range(len(need), periods)
    for period in lacking:
        amount = usual[min(period, len(usual) - 1)] if isinstance(usual, list) else usual
        need.append(int(amount) if amount == int(amount) else amount)
    return bool(lacking)


def start_moved(written: Any, spec: Spec) -> Any:
    """As a date if it was one, and with the name of its zone."""
    time = with_zone_apart({"start": written.isoformat() if isinstance(written, date) else str(written)})
    then = datetime.fromisoformat(time["start"]) + timedelta(seconds=round(spec.time.period * spec.time.seconds, 3))
    if isinstance(written, date):
        return then
    zone = time.get("timezone")
    return then.isoformat() + ("" if zone is None else f"[{zone}]" if "[" in written else f" {zone}")
