"""How a time limit is shared among the check, the search, the rehearsal and the finish."""

from __future__ import annotations

import time
from typing import NamedTuple

USUAL_CHECK_SECONDS = 0.3
USUAL_BUILD_SECONDS = 0.7
# On a large plant, the replay and the risks take somewhat longer than the build did.
BUILDS_TO_FINISH = 1.5
MOST_FINISHING_SHARE = 0.2
FINISHING_OF_LEAST = 0.9
# Under a short limit the search has it all, and a rehearsal only what the search leaves.
LEAST_LIMIT_TO_SPARE = 8
BUILDS_TO_SPARE = 4  # time that is too short for so many builds is not worth setting aside


class TimeBudget(NamedTuple):
    """By the monotonic clock. A plan's seconds count from `began`.

    A `spare_share` of the time that is left after the first plan is kept for a longer schedule.
    """

    began: float
    until: float
    looks_ahead: bool = False
    spare_share: float = 0

    def left(self) -> float:
        return self.until - time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def after_search(self, started: float, least_seconds: float) -> tuple[float, float]:
        """Once a build that `started` then is done: the seconds to keep for the finish, and more for a rehearsal.

        `least_seconds` are those that the spec's size calls for. Over many periods, most of them go to the finish.
        """
        limit = self.until - started
        slow = max(0, time.monotonic() - started - USUAL_BUILD_SECONDS)
        finishing = min(BUILDS_TO_FINISH * slow, MOST_FINISHING_SHARE * limit)
        finishing = max(finishing, min(FINISHING_OF_LEAST * least_seconds - 1, limit / 2))
        rehearsing = max(0.12 * limit, min(0.4 * limit, 4))
        is_wanted = self.looks_ahead and not self.spare_share
        if is_wanted and limit >= LEAST_LIMIT_TO_SPARE and rehearsing >= BUILDS_TO_SPARE * self.elapsed():
            return finishing, max(0, rehearsing - finishing)
        return finishing, 0


def limit_after_check(time_limit: float, check_seconds: float) -> float:
    """What the check of a large spec takes beyond the usual comes out of the limit."""
    return max(time_limit - max(0, check_seconds - USUAL_CHECK_SECONDS), time_limit / 2)
