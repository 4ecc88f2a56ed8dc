"""A plan with what was learnt on the way to it."""

from __future__ import annotations

from dataclasses import dataclass, field

from wearplan.replay.ledger import Ledger
from wearplan.results.plan import Plan
from wearplan.results.risk import UnitRisk


@dataclass
class Solved:
    """`modelled_costs` are those that components named, as the model priced them.

    `ahead` is the same work with more periods scheduled, where that was tried.
    """

    ledger: Ledger
    modelled_costs: dict[str, float] = field(default_factory=dict)
    interrupted: bool = False
    ahead: Plan | None = None
    is_settled: bool = False  # the search ended by proof, even if of a steered cost that the plan does not show
    settled_periods: int = 0  # so many were scheduled together, and more search would not help
    risks: dict[str, UnitRisk] | None = None

    @property
    def plan(self) -> Plan:
        return self.ledger.plan

    def warn(self, text: str) -> None:
        self.ledger.update_plan(warnings=[*self.plan.warnings, text])
