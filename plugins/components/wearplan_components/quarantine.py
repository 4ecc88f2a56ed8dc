from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import Plan


class Rest(Settings):
    """Time to cure, cool or be tested."""

    quarantine: NonNegative | None = None
    """What a batch makes of this state arrives in stock so much later. Deliveries do not wait."""


class Quarantine(Component):
    """Goods that cannot be used as soon as they are made."""

    name = "quarantine"
    dimensions: ClassVar = {}
    gives_way = True
    state_keys = Rest

    def find_quarantines(self, spec: Spec) -> Iterator[tuple[str, float]]:
        return ((state, own.quarantine) for state, own in self.of_states(spec).items() if own.quarantine)

    def check(self, spec: Spec) -> Iterator[Problem]:
        made = {state for task in spec.tasks.values() for state in task.outputs}
        most = 1000 * spec.time.period
        for state, duration in self.find_quarantines(spec):
            place = ("states", state, "quarantine")
            if state not in made or state not in spec.stocked:
                why = "no task makes it" if state in spec.stocked else "its stock is unlimited"
                yield Problem(place, f"is for what batches make, but {why}; remove it, and date any delivery later")
            elif duration > most:
                yield Problem(place, "is past the limit of 1,000 periods; check that it is in the spec's unit of time")

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def shorter(duration: float, strength: float) -> float:
            return max(0, spec.time.rounded(duration) - spec.time.rounded(strength * duration))

        def settings(state: str, duration: float, strength: float) -> dict[Any, object]:
            return {("states", state, "quarantine"): shorter(duration, strength)}

        def in_words(state: str, duration: float, strength: float) -> str:
            return (
                f"release {state} from quarantine after {shorter(duration, strength):g} {spec.time.unit or ''}".strip()
            )

        for state, duration in self.find_quarantines(spec):
            name = f"the quarantine of {state}"
            yield Remedy(
                "lead time", name, partial(settings, state, duration), words=partial(in_words, state, duration)
            )
