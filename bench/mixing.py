"""How well ladders mix: in a default run, and once they have had the rounds to tune themselves."""

import argparse

import quabimo_gpu as qb
from bench.tools.cases import HARD, add_case_options, load_cases, print_row, start_table
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.search.cohort import run_search
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.webs.links import links_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.set_defaults(only=f"{HARD}|^sim ")
    parser.add_argument("--rounds", type=int, default=2048)
    options = parser.parse_args()

    start_table(
        "web", "default run: rounds", "lowest rate", "tuned: lowest rate", "highest", "round trips"
    )
    for case in load_cases(options):
        problem, backend = pose(links_of(case.web.matrix)), CpuBackend(2)
        run_search(
            search := Search(problem, qb.Settings(seed=1, ladders=4, sweeps=2)),
            backend,
            lambda: True,
        )
        ladder_set = LadderSet(problem, qb.Settings(seed=1, ladders=2, sweeps=2))
        ladder_set.until = options.rounds
        backend.advance([ladder_set], lambda: True)
        backend.close()
        early, tuned = (
            each.ladders["rate"][:, : ladder_set.rungs - 1]
            for each in (search.ladder_set, ladder_set)
        )
        rates = (f"{rate:.2f}" for rate in (early.min(), tuned.min(), tuned.max()))
        print_row(
            case.name,
            search.ladder_set.until,
            *rates,
            f"{ladder_set.ladders['round_trips'].mean():.0f}",
        )


if __name__ == "__main__":
    main()
