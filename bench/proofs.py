"""What `certify` proves, or how far it bounds Q, within a time limit."""

import argparse
import resource

import quabimo_gpu as qb
from bench.tools.cases import add_case_options, load_cases, print_row, start_table, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.add_argument("--time-limit", type=float, default=120)
    options = parser.parse_args()

    start_table("web", "Q", "upper bound", "optimal", "seconds")
    proved = []
    for case in (cases := load_cases(options)):
        mod = qb.compute_modules(case.web, seed=1)
        proof, seconds = timed(qb.certify, mod, options.time_limit, progress=False)
        optimal = proof.best.proof.optimal
        proved += [seconds] * optimal
        better = " (found by the solver)" * (proof.best is not mod)
        print_row(
            *(case.name, f"{proof.best.q:.6f}{better}", f"{proof.upper_bound:.6f}"),
            *(optimal, f"{seconds:.1f}"),
        )
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    print(f"\nproved {len(proved)} of {len(cases)}, in at most {max(proved, default=0):.1f} s")
    print(f"the solver's process had at most {peak:.0f} MB")


if __name__ == "__main__":
    main()
