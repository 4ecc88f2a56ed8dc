"""Tell the readings that are not wear from those that are: sentinels, spikes, dropouts, a frozen sensor, and resets.

Only what comes back, stands still, or falls is in doubt. A jump that stays is wear.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.fitting.readings import Readings

SENTINELS = (999, 999.9, 999.25, 999.99, 9999, 9999.9, 9999.99, 99_999, 999_999, 32_767, 32_768, 65_535, 2**31 - 1)
# A fall is in doubt at so many robust standard deviations, one to exactly 0 at fewer, and is a reset at this share of
# the asset's range.
FAR = 8
FAR_TO_ZERO = 4.5
RESET_SHARE = 0.2
LONGEST_SPIKE = 3
LEAST_FROZEN = 3
FEW = 8
OVERRULE = " --keep-rows overrules this."
SENTENCES = {
    "sentinel": "left out as a sensor's code for no value.",
    "spike": "left out as a spike, which wear does not follow.",
    "dropout": "left out as a dropout, since wear does not fall there.",
    "frozen": "left out as a frozen sensor, which repeats one value while wear should grow.",
}


def without_sentinels(readings: Readings, rows: pd.DataFrame) -> pd.DataFrame:
    values = rows.reading.to_numpy()
    coded = np.isin(np.abs(values), SENTINELS) | (np.abs(values) > 1e15)
    if not coded.any() or coded.all():
        return rows
    low = values[~coded].min()
    high = values[~coded].max()
    coded &= ((values < low - (high - low) / 2) | (values > high + (high - low) / 2)) & ~readings.overruled.keeps(
        rows.index
    )
    readings.note(rows[coded], "sentinel", SENTENCES["sentinel"] + OVERRULE)
    return rows[~coded]


def direction(changes: np.ndarray) -> int:
    """1 for a signal that rises as the unit wears, whatever its resets."""
    if not len(changes):
        return 1
    centre = np.median(changes)
    usual = np.abs(changes - centre) <= FAR * max(1.48 * np.median(np.abs(changes - centre)), 0.15 * abs(centre))
    return -1 if (changes[usual].sum() or changes.sum()) < 0 else 1


class Screen:
    """`work` is how much should have worn since the reading before, in any measure: NaN where that is not known, as
    for an asset's first. `sd` is a prior's spread for that, if there is one, and `logged` says that idle time is known.
    """

    def __init__(
        self, readings: Readings, rows: pd.DataFrame, work: np.ndarray, sd: np.ndarray | None, logged: bool
    ) -> None:
        self.readings = readings
        self.rows = rows
        self.logged = logged
        self.known = ~np.isnan(work)
        self.work = np.nan_to_num(work)
        changes = np.diff(rows.reading.to_numpy(), prepend=0)
        self.sign = direction(changes[self.known])
        self.level = self.sign * rows.reading.to_numpy()
        self.change = self.sign * changes
        self.kept = readings.overruled.keeps(rows.index)
        self.series = np.cumsum(~self.known)
        self.out = np.full(len(rows), "", dtype=object)
        self.reset = np.zeros(len(rows), dtype=bool)
        asset = pd.factorize(rows.asset)[0]
        self.is_last = np.append(np.diff(asset) != 0, True)
        by_asset = pd.Series(self.level).groupby(asset)
        self.range = (by_asset.quantile(0.95) - by_asset.quantile(0.05)).to_numpy()[asset]
        self.expected, self.scale = self._usual(sd)

    def _usual(self, sd: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Each change's robust mean and standard deviation, by its condition."""
        expected = np.zeros(len(self.work))
        scale = np.full(len(self.work), np.inf)
        condition = pd.factorize(self.rows.condition)[0]
        moving = self.known & (self.change != 0)
        for number in range(condition.max(initial=-1) + 1):
            own = condition == number
            used = own & moving & (self.work > 0)
            if used.sum() >= 3:
                expected[own] = max(0, np.median(self.change[used] / self.work[used])) * self.work[own]
                longer = np.sqrt(np.maximum(1, self.work / np.median(self.work[used])))
                spread = 1.48 * np.median((np.abs(self.change - expected) / longer)[used])
                scale[own] = (
                    max(spread, 0.1 * np.median(np.abs(self.change[used]))) * (1 + 5 / used.sum()) * longer[own]
                )
        if sd is not None and (self.known & (self.work > 0)).sum() < FEW:
            return self.work, np.where(np.isinf(scale), 0, scale) + np.maximum(
                np.nan_to_num(sd), 0.15 * self.work.max(initial=0)
            )
        return expected, scale

    def run(self) -> pd.DataFrame:
        """The rows that are left. `reset` marks those before which the unit was reset, and `jump` a leap that stays."""
        if not self.kept.all():
            self._find_frozen()
            far = np.where(self.level == 0, FAR_TO_ZERO, FAR) * self.scale
            for at in np.flatnonzero(self.known & (self.change < 0) & (self.change - self.expected < -far)):
                if self.kept[at]:
                    self.reset[at] = True
                elif not (self.out[at] or self.out[at - 1]):
                    self._judge_fall(int(at))
        leaps = (
            self.known
            & (self.change - self.expected > FAR * self.scale)
            & (self.out == "")
            & (np.roll(self.out, 1) == "")
        )
        self.out[leaps & self.is_last & (self.change > 3 * self.range + 3 * FAR * self.scale) & ~self.kept] = "spike"
        for reason, sentence in SENTENCES.items():
            self.readings.note(self.rows[self.out == reason], reason, sentence + OVERRULE)
        lacks = "that the log lacks" if self.logged else "or a reset"
        self.readings.note(
            self.rows[self.reset],
            "reset",
            f"looks like a maintenance {lacks}, so wear is followed anew from there.",
        )
        return self.rows.assign(reset=self.reset, jump=leaps)[self.out == ""]

    def _fits(self, before: int, after: int, leap: float) -> bool:
        """Whether the later reading goes on from the earlier, as if those between were not there."""
        if before < 0 or after >= len(self.level) or self.series[before] != self.series[after]:
            return False
        between = slice(before + 1, after + 1)
        missed = abs(self.level[after] - self.level[before] - self.expected[between].sum())
        return bool(
            missed < min(leap / 2, 5 * np.linalg.norm(self.scale[between]) + 0.3 * self.expected[between].sum())
        )

    def _judge_fall(self, at: int) -> None:
        fall = self.expected[at] - self.change[at]
        level = self.level
        stop = at + 1
        while not self.is_last[stop - 1] and level[stop] == level[at]:
            stop += 1
        for first in range(at - 1, at - 1 - LONGEST_SPIKE, -1):
            if self._fits(first - 1, at, fall) and level[first:at].min() > level[at] + fall / 3:
                return self._leave_out(first, at, "spike")
        for after in (stop, *range(at + 1, at + 1 + LONGEST_SPIKE)):
            if self._fits(at - 1, after, fall) or (after == stop and self._comes_back(at, stop, fall)):
                return self._leave_out(at, after, "dropout")
        stands_still = self.is_last[stop - 1] and (self.logged or stop > at + 1 or level[at] == 0)
        if stands_still and (stop == at + 1 or self.work[at + 1 : stop].any()):
            return self._leave_out(at, stop, "dropout")
        if not self.known[at - 1] and fall > 2 * self.range[at]:
            return self._leave_out(at - 1, at, "spike")
        self.reset[at] = fall > RESET_SHARE * self.range[at]

    def _comes_back(self, at: int, stop: int, fall: float) -> bool:
        """A run of one value, after which the reading leaps back up, or a logged maintenance hides whether it would."""
        if self.is_last[stop - 1]:
            return False
        return bool(self.change[stop] - self.expected[stop] > fall / 2 if self.known[stop] else self.level[at] == 0)

    def _leave_out(self, first: int, stop: int, reason: str) -> None:
        self.out[first:stop] = np.where(self.kept[first:stop], "", reason)

    def _find_frozen(self) -> None:
        """With no log, a standstill looks the same, but the reading does not catch up after it."""
        still = (self.change == 0) & ~np.roll(self.is_last, 1)
        busy = self.known & (self.work > 0)
        edges = np.flatnonzero(np.diff(still, prepend=False, append=False))
        zeros = (still & busy).sum()
        count = busy.sum()
        runs = edges.reshape(-1, 2)
        for first, stop in runs[runs[:, 1] - runs[:, 0] >= LEAST_FROZEN].tolist():
            length = int(busy[first:stop].sum())
            missed = self.expected[first:stop].sum()
            chance = count * ((zeros - length + 1) / (count - length + 2)) ** length
            if (
                length < LEAST_FROZEN
                or chance > 2e-3
                or missed < 2 * self.scale[first]
                or self.level[first] == 0 > self.change[first - 1]
            ):
                continue
            ended = self.is_last[stop - 1] or not self.known[stop]
            if (
                ended
                or self.change[stop] - self.expected[stop] > missed / 3
                or self.change[stop] < -FAR * self.scale[stop]
            ):
                self._leave_out(first, stop, "frozen")
                self.reset[min(stop, len(still) - 1)] = not ended and self.change[stop] < 0
