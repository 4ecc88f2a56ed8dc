"""Plants with the keys for timing."""

from families import Data, Family, measure
from timed_kinds import KINDS, draw


def tiny(seed: int) -> Data:
    from timed_plants import timed_plant

    return timed_plant(seed)


if __name__ == "__main__":
    measure(Family("timing", tiny, KINDS, draw, {"brewery": 9751}))
