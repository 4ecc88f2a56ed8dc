"""Changes to the operations' holds and setups that might cure a plan's shortfalls."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from wearplan.plugins.values import Remedy
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec
from wearplan.week.cures import in_toml

Operations = Mapping[int, Operation]  # by their place in the spec
NewValue = Callable[[Operation, float], float]  # of an operation's key, at a strength


def longer_holds(spec: Spec, operations: Operations) -> Iterator[Remedy]:
    def hold(operation: Operation, strength: float) -> float:
        return operation.hold + spec.time.rounded(strength * spec.time.period)

    chosen = {number: own for number, own in operations.items() if own.hold}
    return _by_task("tank", "hold", chosen, ("hold",), hold, f"let {{task}} wait in its unit for {_timed(spec)}")


def smaller_runs(spec: Spec, operations: Operations) -> Iterator[Remedy]:
    def min_run(operation: Operation, strength: float) -> float:
        return (operation.setup.min_run if operation.setup else 0) * (1 - strength)

    chosen = {number: own for number, own in operations.items() if min_run(own, 0)}
    return _by_task("setup", "min_run", chosen, ("setup", "min_run"), min_run, "allow runs of {value} of {task}")


def shorter_setups(spec: Spec, operations: Operations) -> Iterator[Remedy]:
    def duration(operation: Operation, strength: float) -> float:
        now = spec.time.rounded(operation.setup.duration) if operation.setup else 0
        return now - spec.time.rounded(strength * now)

    chosen = {number: own for number, own in operations.items() if duration(own, 0)}
    return _by_task("setup", "setup", chosen, ("setup", "duration"), duration, f"set up {{task}} in {_timed(spec)}")


def _timed(spec: Spec) -> str:
    return f"{{value}} {spec.time.unit or ''}".strip()


def _by_task(
    kind: str, what: str, chosen: Operations, key: tuple[str, ...], new: NewValue, words: str
) -> Iterator[Remedy]:
    """One remedy for each task, on all of its units."""

    def remedy(task: str) -> Remedy:
        own = {number: operation for number, operation in chosen.items() if operation.task == task}

        def settings(strength: float) -> dict[tuple[str | int, ...], object]:
            return {("operations", number, *key): new(operation, strength) for number, operation in own.items()}

        def in_words(strength: float) -> str:
            value = in_toml(float(max(new(operation, strength) for operation in own.values())))
            return words.replace("{value}", value).replace("{task}", task)

        return Remedy(kind, f"the {what} of {task}", settings, words=in_words)

    return map(remedy, dict.fromkeys(operation.task for operation in chosen.values()))
