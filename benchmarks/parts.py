"""Plants with tools, parts and bands of wear."""

from families import Data, Family, measure
from part_kinds import KINDS, draw


def tiny(seed: int) -> Data:
    from part_plants import part_plant

    return part_plant(seed)


if __name__ == "__main__":
    measure(Family("parts", tiny, KINDS, draw, {"moulding": 21_277, "furnaces": 49_704}))
