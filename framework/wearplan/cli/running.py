"""What the commands do before and after their one call: load the spec, check the outputs, save and print."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import wearplan
from wearplan.cli import terminal
from wearplan.cli.signals import hold_for_saving
from wearplan.cli.streams import output_failure, output_to_stderr
from wearplan.errors import InputError, Interrupted, SavedElsewhere
from wearplan.files.text import check_writable, save_anywhere, unused_name

if TYPE_CHECKING:
    from wearplan.results.files import Result
    from wearplan.spec.schema import Spec


STARTED = time.monotonic()


def time_left(limit: float) -> float:
    """Loading the libraries is not solving, but a long limit can absorb it, so that the whole command is on time."""
    return round(limit - max(0, min(time.monotonic() - STARTED - 0.5, (limit - 1) / 2)), 6)


def load(path: Path, scenario: str | None, alpha: float | None, settings: list[str] | None) -> Spec:
    from wearplan.spec.overlay import parse_setting

    return wearplan.load(path, scenario=scenario, alpha=alpha, set=dict(map(parse_setting, settings or [])))


def is_result(path: Path) -> bool:
    """A result is JSON with a `kind`, which no spec has."""
    from wearplan.files.text import read_text
    from wearplan.results.loading import MAX_RESULT_BYTES

    text = "" if path.suffix.lower() == ".toml" else read_text(path, MAX_RESULT_BYTES)
    return text.lstrip().startswith("{") and '"kind"' in text and ('"versions"' in text or '"operations"' not in text)


def load_either(path: Path, scenario: str | None, alpha: float | None, settings: list[str] | None) -> Any:
    if not is_result(path):
        return load(path, scenario, alpha, settings)
    if scenario or alpha is not None or settings:
        raise InputError(f"{path}: is a result, and --scenario, --alpha and --set apply only to a spec")
    return wearplan.load_result(path)


def columns(**headers: str | None) -> dict[str, str]:
    return {column: header for column, header in headers.items() if header}


def overruled(keep: str | None, drop: str | None) -> dict[str, Any]:
    def rows(text: str | None, flag: str) -> list[int]:
        parts = [re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", part.strip()) for part in (text.split(",") if text else ())]
        if not all(parts):
            raise InputError(f'{flag} needs rows such as 7,20-24, not "{text}"')
        return [row for part in filter(None, parts) for row in range(int(part[1]), int(part[2] or part[1]) + 1)]

    return {"keep_rows": "all" if keep == "all" else rows(keep, "--keep-rows"), "drop_rows": rows(drop, "--drop-rows")}


def span(text: str, flag: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f'{flag} needs LOW:HIGH, such as 0.1:0.4, not "{text}"') from None
    return low, high


@dataclass
class Outputs:
    file: Path | None
    as_json: bool
    report: Path | None

    def check(self, *inputs: Any) -> Outputs:
        """Before any work. An input is a path, or a spec with the files that it was read from."""
        from wearplan.spec.schema import Spec, context_of

        sources: list[Any] = []
        for source in inputs:
            sources += context_of(source).files if isinstance(source, Spec) else [source]
        if self.file and self.report and self.file.resolve() == self.report.resolve():
            raise InputError(f"{self.file}: is named for both the result and the report; choose two names")
        for target in filter(None, (self.file, self.report)):
            check_writable(target, *sources)
        return self

    def deliver(self, job: Callable[[], Result]) -> Any:
        """Run the job, then save and print its result. If it is interrupted, the best so far is saved."""
        try:
            with output_to_stderr():
                result = job()
                hold_for_saving()
        except Interrupted as stopped:
            self._deliver_the_best(stopped.result)
            raise SystemExit(130) from None
        jobs = (result.save, self.file), (lambda path: wearplan.report(result, path), self.report)
        saved = {path: _saved(save, path) for save, path in jobs if path}
        is_printed = self._print(result)
        for path in saved.values():
            terminal.say(f"saved {path}")
        if [*saved] != [*saved.values()] or not is_printed:  # or a script would go on with an old or a cut-off file
            raise SystemExit(2)
        return result

    def _deliver_the_best(self, result: Result | None) -> None:
        if result is None:
            terminal.say("interrupted before there was any result to save")
            return
        path = _saved(result.save, self.file or _new_name(result))
        more = f"; continue with --resume {path}" * hasattr(result, "complete")
        terminal.say(f"interrupted; the best result so far is saved in {path}{more}")
        if self.as_json:
            sys.stdout.write(result.to_json())

    def _print(self, result: Result) -> bool:
        """False if the result itself was asked for and did not get there. It is then in a file all the same."""
        if self.as_json:
            sys.stdout.write(result.to_json())
            _warn_of_what_is_lacking(result)
        else:
            from wearplan.reporting.summaries import summarise

            terminal.show(summarise(result))
        if failure := output_failure():
            path = self.file or _saved(result.save, _new_name(result))
            terminal.say(f"warning: standard output cannot be written ({failure.strerror}); the result is in {path}")
        return not (failure and self.as_json)


def _warn_of_what_is_lacking(result: Result) -> None:
    for field, fault in (("shortages", "short of demand"), ("overflows", "over capacity")):
        if rows := getattr(result, field, []):
            states = ", ".join(dict.fromkeys(row.state for row in rows))
            terminal.say(f"warning: {states} {fault} by {sum(row.amount for row in rows):,.6g} in all")
    orders = getattr(result, "orders", [])
    for fate in ("late", "missed"):
        if names := [order.title for order in orders if getattr(order, fate)]:
            listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
            terminal.say(f"warning: {len(names)} of {len(orders)} orders {fate}: {listed}")


def _new_name(result: Result) -> Path:
    return unused_name(Path(f"wearplan-{result.kind}.json"))


def _saved(save: Callable[[Path], object], path: Path) -> Path:
    try:
        save_anywhere(save, path)
    except SavedElsewhere as moved:
        terminal.say(f"warning: {moved}")
        return moved.path
    return path
