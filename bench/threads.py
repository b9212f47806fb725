"""The speed-up from threads, with a check that they leave the labels alone."""

import argparse
from statistics import median

import quabimo_gpu as qb
from bench.tools.cases import add_case_options, load_cases, print_row, start_table, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()

    start_table("web", "1 thread, s", f"{options.threads} threads, s", "speed-up", "same labels")
    for case in load_cases(options):
        pairs = [
            [
                timed(qb.compute_modules, case.web, seed=seed, threads=threads, backend="cpu")
                for threads in (1, options.threads)
            ]
            for seed in range(1, options.seeds + 1)
        ]
        print_row(
            case.name,
            f"{median(one[1] for one, _ in pairs):.3g}",
            f"{median(many[1] for _, many in pairs):.3g}",
            f"{median(one[1] / many[1] for one, many in pairs):.2f}",
            all(one[0].members() == many[0].members() for one, many in pairs),
        )


if __name__ == "__main__":
    main()
