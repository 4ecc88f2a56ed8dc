"""What loading adds to a spec's keys: where it came from, and its plugins. Users and plugins do not see this."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wearplan.plugins.contracts import Component, UncertaintySet
from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.registry import Registry
from wearplan.spec.accounts import Account
from wearplan.spec.closures import Closures
from wearplan.spec.scales import Scales


@dataclass(frozen=True)
class Context:
    """A spec that is read from a result has no plugins.

    `files` are the spec's own and its tables, `accounts` say what was made of those, `origins` where each of their rows
    stands, and `warnings` came up as they were read. `stated_penalties` are those that the user gave. `scales` are the
    working units of a spec that has been restated for a solver. In the rest of a plan whose past is frozen, the opening
    stock, the wear and the work under way are those of the step `now`.
    """

    path: Path | None = None
    files: list[Path] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)
    origins: dict[tuple[str | int, ...], str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    registry: Registry = field(default_factory=Registry)
    processes: dict[str, DegradationProcess] = field(default_factory=dict)
    chosen_set: UncertaintySet | None = None
    components: list[Component] = field(default_factory=list)
    closures: Closures = field(default_factory=lambda: Closures((), 1, 0))
    quarantines: dict[str, float] = field(default_factory=dict)
    stated_penalties: dict[str, Any] = field(default_factory=dict)
    scales: Scales = field(default_factory=Scales)
    now: int = 0

    @property
    def name(self) -> str:
        """For messages."""
        return str(self.path or "spec")

    @property
    def uncertainty_set(self) -> UncertaintySet:
        assert self.chosen_set is not None
        return self.chosen_set
