"""Every number that steers the search from Python. None depends on the plant. The moves' are in parameters.hpp."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class SearchSettings:
    # The most that a step may take, as a share of the time that is left.
    first_bound: float = 0.6
    wait_for_bound: float = 0.2
    construction: float = 0.1
    proof: float = 0.4
    cuts: float = 0.7  # only a large plant needs that much; a model that goes step by step gets `proof`
    sequencing: float = 0.85
    sequencing_when_short: float = 0.2
    priced_sequencing: float = 0.25
    cheapest_sequencing: float = 0.1
    quick_proof: float = 0.35  # on a tiny model, before any other step
    # A thread that is alone anneals for this share first, and then gives the other steps this much of their usual time.
    alone_first: float = 0.15
    alone_share: float = 0.5
    # Annealing takes turns of this length with HiGHS's moves, where those are needed.
    turn_seconds: float = 0.5
    # The constructive start is drawn up to so many times. After so many seconds, annealing mends it sooner.
    draws: int = 10
    drawing_seconds: float = 0.5

    # Temperatures, in typical costs of a batch, at the start of the first cycle and at the end of each.
    hot: float = 0.45
    cold: float = 0.03
    # Where the order of the jobs costs more, they are so many times its typical cost, and the end so many times cold.
    hot_order: float = 0.4
    cold_order: float = 0.5
    # A cycle that is longer starts hotter, by this power of its length and at most this hot. It then has the time to
    # choose anew what freezes first, such as the pattern of maintenance.
    hotter: float = 0.35
    hottest: float = 2
    # The first cycle takes so long for each route and period, and each later one is so many times as long.
    cycle_seconds: float = 1e-3
    growth: float = 4
    # From this far into a cycle, shortage and overflow cost what they truly do.
    true_prices_from: float = 0.7

    # When prices are loosened, a batch's worth of shortage, overflow or backlog costs so many typical batches.
    opening_price: float = 10
    # What is charged at every step costs as much as that if it lasts for so many steps.
    opening_steps: float = 4
    # After each spell a price rises by this factor, and by the second where it is being paid.
    rise: float = 1.3
    rise_in_use: float = 2

    # The schedule gets as many trials as so many planned periods, and at least this share while it falls short.
    schedule_weight: float = 3
    schedule_share_when_short: float = 0.6
    # While it falls short, the time of a typical batch is priced at so many times its cost, which frees idle time.
    haste: float = 15
    # Other values for some of the weights and parameters of the moves, by name.
    moves: dict[str, float] = field(default_factory=dict)
