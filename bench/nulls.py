"""Default null tests: their time beside another version's, and their figures beside full ones."""

import argparse
from statistics import geometric_mean

import numpy as np

import quabimo_gpu as qb
from bench.cases import add_case_options, load_cases, print_row, start_table, timed
from bench.other import Other, add_other_option

SIZES = {"memmott1999": 1000, "junker2013": 300, "kato1990": 200, "sim_100x400_dense": 100}
MODELS = ("r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen", "curveball")


def seconds_there(matrix: list[list[float]], n: int, seed: int) -> float:
    return timed(qb.null_test, matrix, n, seed=seed, threads=1, backend="cpu")[1]


def beside_full(auto: qb.NullTest) -> tuple[qb.NullTest, float]:
    """The same nulls in full, and the largest gap in a role threshold, in its standard errors."""
    full = qb.null_test(
        auto.modules,
        auto.n,
        auto.model,
        null_search="full",
        config=auto.settings.updated({"threads": None}),
    )
    pairs = (
        np.array([test.thresholds(level) for test in (auto, full)]) for level in ("lower", "higher")
    )
    gaps = [
        abs(ours - theirs)[:2] / (theirs[2:] + 1e-12) * np.sqrt(auto.n) for ours, theirs in pairs
    ]
    return full, float(np.nanmax(gaps))


def speed(options: argparse.Namespace) -> None:
    other = options.against and Other(options.against)
    compared = ["z in full", "true shortfall", "same p", "thresholds off, s.e."] * options.full
    start_table(
        *(
            "web",
            "nulls",
            "generations",
            "z",
            "shortfall",
            "seconds",
            "with indices",
            "on two threads",
        ),
        *([f"{other.version}, s", "gain"] if other else []),
        *compared,
    )
    gains = []
    qb.null_test(qb.simulate_web(seed=1), 50, indices=True, backend=options.backend)
    for case in load_cases(options):
        n, common = (
            options.n or SIZES.get(case.name, 200),
            {"seed": options.seed, "backend": options.backend},
        )
        test, seconds = timed(qb.null_test, case.web, n, threads=1, **common)
        cells = [
            case.name,
            n,
            test.generations,
            f"{test.z:.2f}",
            f"{test.shortfall:.3f}",
            f"{seconds:.3g}",
        ]
        for change in ({"threads": 1, "indices": True}, {"threads": 2}):
            again = (
                seconds < options.repeat_below
                and timed(qb.null_test, case.web, n, **change, **common)[1]
            )
            cells.append(f"{again:.3g}" if again else "")
        if other:
            theirs = other.call(
                "bench.nulls.seconds_there", case.web.matrix.tolist(), n, options.seed
            )
            gains.append(theirs / seconds)
            cells += [f"{theirs:.3g}", f"{gains[-1]:.1f}x"]
        if options.full:
            full, gap = beside_full(test) if test.generations else (test, 0.0)
            true = (full.null_mean - test.null_mean) / full.null_sd
            cells += [f"{full.z:.2f}", f"{true:.3f}", full.p == test.p, f"{gap:.1f}"]
        print_row(*cells)
    if other:
        other.communicate()
        print(f"\ngeometric mean: {geometric_mean(gains):.1f}x")


def unstructured(number: int, model: str) -> np.ndarray:
    """Drawn by the model itself, from a web of a size between 8x15 and 22x50."""
    web = qb.simulate_web(
        8 + number * 5 % 15, 15 + number * 11 % 36, 2, noise=0.3, filling="low", seed=number
    )
    return qb.null_webs(
        web.binary() if model == "curveball" else web, 1, model, seed=number + 10**6
    )[0]


def weak(options: argparse.Namespace) -> None:
    start_table("model", "webs", "searched lightly", "largest z", "largest error of z", "same p")
    for model in MODELS:
        tests = [
            qb.null_test(unstructured(k, model), options.n or 100, model, seed=k)
            for k in range(options.weak)
        ]
        pairs = [(test, beside_full(test)[0]) for test in tests]
        error = max(abs(auto.z - full.z) for auto, full in pairs)
        figures = (
            f"{max(abs(full.z) for _, full in pairs):.1f}",
            f"{error:.3f}",
            sum(a.p == b.p for a, b in pairs),
        )
        print_row(model, len(tests), sum(test.generations > 0 for test in tests), *figures)


def calibration(options: argparse.Namespace) -> None:
    p = [
        qb.null_test(unstructured(k, "r2dtable"), options.n or 99, seed=k).p
        for k in range(options.calibrate)
    ]
    print(f"{sum(each <= 0.05 for each in p)} of {len(p)} webs that r2dtable drew have p <= 0.05")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    add_other_option(parser)
    parser.set_defaults(only=f"^({'|'.join(SIZES)}|sim 30x50.*)$")
    parser.add_argument("-n", type=int, help="nulls of each web (default: by the web)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--backend", default="cpu")
    parser.add_argument(
        "--repeat-below", type=float, default=60, help="seconds; with indices, and on two threads"
    )
    parser.add_argument("--full", action="store_true", help="also search the same nulls in full")
    parser.add_argument(
        "--weak", type=int, metavar="WEBS", help="instead: so many with no modules, for each model"
    )
    parser.add_argument(
        "--calibrate", type=int, metavar="WEBS", help="instead: how often p is at most 0.05"
    )
    options = parser.parse_args()
    (weak if options.weak else calibration if options.calibrate else speed)(options)


if __name__ == "__main__":
    main()
