"""Swaps scored in a second, against the limits that the vector units and the caches set."""

import argparse

import numba
import numpy as np

from bench.scaling import SIZES, web_of
from bench.tools.cases import print_row, start_table, timed
from quabimo_gpu.compiled.vectors import LANES, address, larger, load, plus, shifted, total, zeros
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.search.replica.followers import load_top, score_move
from quabimo_gpu.search.replica.state import MODULES, view
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.webs.links import links_of

OPERATIONS = 11  # of `score_move` on each vector: 4 min or max, 2 compares, 2 blends, 3 sums


@numba.njit
def only_load(replica, moved, source, target):
    summed = zeros()
    for at in range(0, replica.width, LANES):
        first, second, third = load_top(replica, at)
        rows = plus(load(moved, at), plus(load(source, at), load(target, at)))
        summed = plus(summed, plus(rows, plus(first, plus(second, third))))
    return total(summed)


def repeating(function):
    @numba.njit(_nrt=False)
    def run(layouts, tables, states, picks, times):
        replica, summed = view(layouts[0], tables, states, 0), 0
        for _ in range(times):
            for pick in range(len(picks)):
                moved = shifted(replica.gains, picks[pick, 0] * replica.width)
                source = shifted(replica.sums, picks[pick, 1] * replica.width)
                target = shifted(replica.sums, picks[pick, 2] * replica.width)
                summed += function(replica, moved, source, target)
        return summed

    return run


@numba.njit
def only_compute(cells, times):
    """Ten operations a turn, in registers, in chains that do not wait for each other."""
    at = address(cells)
    a, b, c, d, e = load(at, 0), load(at, 1), load(at, 2), load(at, 3), load(at, 4)
    step, floor = load(at, 5), load(at, 6)
    for _ in range(times):
        a, b = larger(plus(a, step), floor), larger(plus(b, step), floor)
        c, d = larger(plus(c, step), floor), larger(plus(d, step), floor)
        e = larger(plus(e, step), floor)
    return total(plus(plus(plus(a, b), plus(c, d)), e))


def fastest(function, *arguments) -> float:
    return min(timed(function, *arguments)[1] for _ in range(6))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", default=SIZES)
    options = parser.parse_args()

    start_table("web", "million scores a second", "vector limit", "cache limit", "of the lower")
    operations = 10**8 / fastest(only_compute, np.arange(2 * LANES, dtype=np.int32), 10**7)
    scoring, loading = repeating(score_move), repeating(only_load)
    for size in options.sizes:
        problem = pose(links_of(web_of(size).matrix))
        ladder_set = LadderSet(problem, Settings(seed=1, ladders=1, sweeps=1))
        states, times = ladder_set.start_states(0), 1 + 50_000 // problem.width
        ends = [problem.leaders, states[0, MODULES], states[0, MODULES]]
        picks = np.random.default_rng(1).integers(ends, size=(2000, 3))
        scored, loaded = (
            times
            * len(picks)
            / fastest(run, ladder_set.layout, ladder_set.tables, states, picks, times)
            for run in (scoring, loading)
        )
        computed = operations / (OPERATIONS * problem.width / LANES)
        rates = (f"{rate / 1e6:.3g}" for rate in (scored, computed, loaded))
        print_row(size, *rates, f"{scored / min(computed, loaded):.0%}")


if __name__ == "__main__":
    main()
