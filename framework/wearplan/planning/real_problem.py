"""The plant itself, of which a solve knows only a stand-in. Whatever blames the plant is proved here.

Every period is scheduled, no work is frozen, and wear may go as far as the user's own rule of risk allows.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from wearplan.bounds.relaxation import Relaxation
from wearplan.bounds.shortage import MOST_TERMS, has_no_plan, least_shortage
from wearplan.errors import InputError
from wearplan.model.building import build_least_model, build_model, has_rule_on_steps
from wearplan.model.extended import Extended
from wearplan.model.health.upkeep import choose_formulation
from wearplan.model.matrices import Matrices
from wearplan.model.size import terms_by_step
from wearplan.results.plan import Plan, late_amount, shortfall
from wearplan.spec.limits import grid_of
from wearplan.spec.loading import load_like
from wearplan.spec.regions import loosest_regions
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.working_units import in_working_units

# Of `Grid.outline_size` and `Grid.whole_size`, how much is built and solved in a second.
OUTLINE_PER_SECOND = 1_000_000
WHOLE_PER_SECOND = 500_000


class RealProblem:
    """With `may_overflow`, even firm tanks can be overfilled."""

    def __init__(self, spec: Spec, may_overflow: bool = False) -> None:
        self.given = spec
        self.may_overflow = may_overflow
        self.regions = loosest_regions(spec)
        self.formulation = choose_formulation(self.regions, None)
        self._least = {False: 0.0, True: 0.0}  # what is proved so far, without and with what is late

    def has_no_less_than(self, plan: Plan, seconds: float, counting_late: bool = False) -> bool:
        """Whether every schedule has as much shortage as the plan, whatever it costs."""
        lacking = shortfall(plan) + late_amount(plan) * counting_late
        lacking /= context_of(in_working_units(self.given)).scales.amount
        enough = lacking - 1e-5 - 1e-7 * lacking
        if self._least[counting_late] < enough:
            found = least_shortage(self._models(seconds), enough, seconds, counting_late)
            self._least[counting_late] = max(self._least[counting_late], found)
        return self._least[counting_late] >= enough

    def without_plan(self, seconds: float) -> Matrices | None:
        """Its model, if that is proved to have no plan."""
        return self._whole if self._fits(seconds, by_step=True) and has_no_plan(self._whole.milp, seconds) else None

    def _models(self, seconds: float) -> Iterator[Extended]:
        """Ever closer ones."""
        if not self._fits(seconds, by_step=False):
            return
        yield Relaxation(self._outline, detailed=True)
        if not self._outline.by_step and terms_by_step(self._outline) <= MOST_TERMS:
            yield Extended(self._whole)

    def _fits(self, seconds: float, by_step: bool) -> bool:
        if self._spec is None:
            return False
        grid = grid_of(self._spec)
        if by_step or has_rule_on_steps(self._spec):
            return grid.whole_size <= WHOLE_PER_SECOND * seconds
        return grid.outline_size <= OUTLINE_PER_SECOND * seconds

    @cached_property
    def _spec(self) -> Spec | None:
        """None where the whole horizon is too long to schedule, or a pin outlasts it."""
        try:
            return in_working_units(with_schedule_of(self.given, self.given.time.periods))
        except InputError:
            return None

    @cached_property
    def _outline(self) -> Matrices:
        assert self._spec
        return Matrices(build_least_model(self._spec, self.regions, self.formulation, may_overflow=self.may_overflow))

    @cached_property
    def _whole(self) -> Matrices:
        assert self._spec
        return Matrices(build_model(self._spec, self.regions, self.formulation, may_overflow=self.may_overflow))


def with_schedule_of(spec: Spec, scheduled: int, periods: int | None = None) -> Spec:
    periods = periods or spec.time.periods
    if (scheduled, periods) == (spec.time.scheduled, spec.time.periods):
        return spec
    return load_like(spec.to_dict(), spec, set={"time.scheduled": scheduled, "time.periods": periods})
