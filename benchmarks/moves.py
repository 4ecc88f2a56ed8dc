"""Switch each of the annealer's moves off in turn, on drawn plants, and see what the plans then cost."""

import argparse
from statistics import geometric_mean

import wearplan
from common import TOTALS, header, kept, row
from generator import draw
from wearplan.planning.finding import find_plan
from wearplan.planning.options import SolveOptions
from wearplan.search import _native
from wearplan.search.settings import SearchSettings

REPEATS = 2  # of the run with every move, whose spread is the noise


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drawn", nargs="+", type=int, default=[1, 5, 9, 10, 13, 17, 19, 25], metavar="SEED")
    parser.add_argument("--seconds", type=float, default=2.5)
    parser.add_argument("--reuse", action="store_true", help="take from benchmarks/out the runs that are there")
    options = parser.parse_args()
    plants = [draw(seed)[0] for seed in options.drawn]
    seconds = options.seconds
    without = [""] * REPEATS + list(_native.Parameters().weights)

    def costs(number: int) -> list[float]:
        settings = SearchSettings(proof=0, moves={without[number]: 0} if without[number] else {})
        options = SolveOptions(seconds, gap=0, threads=1, seed=number, settings=settings)
        return [find_plan(wearplan.load(data, set=TOTALS), options).plan.objective for data in plants]

    found = kept("moves", costs, len(without), options.reuse)
    usual = [geometric_mean(own) for own in zip(*found[:REPEATS], strict=True)]
    header("Without", "Cost", "On the worst plant")
    for name, own in zip(without, found, strict=True):
        ratios = [cost / base for cost, base in zip(own, usual, strict=True)]
        row(f"`{name}`" if name else "nothing", f"{geometric_mean(ratios) - 1:+.2%}", f"{max(ratios) - 1:+.2%}")


if __name__ == "__main__":
    main()
