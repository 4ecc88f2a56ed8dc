"""Plants with purchases, shelf lives, tariffs and stores."""

from families import Data, Family, measure
from material_kinds import KINDS, draw


def tiny(seed: int) -> Data:
    from material_plants import material_plant

    return material_plant(seed)


if __name__ == "__main__":
    measure(Family("materials", tiny, KINDS, draw, {"fresh-food": 26_571}))
