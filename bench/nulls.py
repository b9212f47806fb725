"""Null tests: their figures, their cost in leidenalg runs, and how well each null has converged."""

import argparse
from statistics import mean

import quabimo_gpu as qb
from bench.cases import REACHED, add_case_options, load_cases, print_row, start_table, timed
from bench.leiden import Leiden

PEER_NULLS = 50


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.add_argument("-n", type=int, default=100, help="nulls of each web")
    parser.add_argument("--checked", type=int, help="nulls to search again (default: all)")
    parser.add_argument("--effort", type=float, default=20, help="of that second search")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--backend", default="cpu")
    options = parser.parse_args()

    start_table(
        *("web", "nulls", "mean Q", "sd", "z", "seconds a null", "leidenalg runs"),
        *(f"reach the Q of {options.effort:g}x the effort", "mean shortfall"),
    )
    for case in load_cases(options):
        qb.null_test(case.web, n=1, steps=1, backend=options.backend)
        common = {"seed": options.seed, "backend": options.backend}
        test, seconds = timed(qb.null_test, case.web, options.n, threads=1, **common)
        seconds = (seconds - test.modules.seconds) / options.n
        nulls = qb.null_webs(case.web, min(options.n, PEER_NULLS), seed=options.seed)
        peer = mean(Leiden(qb.Web(null)).run(seed)[1] for seed, null in enumerate(nulls))
        longer = qb.null_test(
            case.web, options.checked or options.n, effort=options.effort, **common
        )
        shortfall = longer.null_q - test.null_q[: longer.n]
        print_row(
            *(case.name, test.n, f"{test.null_mean:.4f}", f"{test.null_sd:.4f}", f"{test.z:.1f}"),
            *(f"{seconds:.3g}", f"{seconds / peer:.2f}"),
            *(f"{(shortfall < REACHED).sum()}/{longer.n}", f"{shortfall.mean():.1e}"),
        )


if __name__ == "__main__":
    main()
