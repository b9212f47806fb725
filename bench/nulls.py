"""Default null tests: their time beside another version's, and their figures beside full ones."""

import argparse
import tempfile
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

import quabimo_gpu as qb
from bench.tools.cases import add_case_options, load_cases, print_row, start_table, timed
from bench.tools.memory import in_fresh_process
from bench.tools.other import Other, add_other_option

MODELS = ("r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen", "curveball")
PLANNED = 30  # nulls, by the end of which a pilot is over


class Test(NamedTuple):
    n: int
    model: str | None = None
    of_a_null: bool = False  # one of the web's nulls is tested in its place


TESTS = {
    "junker2013": [Test(300)],
    "kato1990": [Test(200)],
    "memmott1999": [Test(1000), Test(1000, of_a_null=True)],
    "M_PL_015": [Test(1000)],
    "M_PL_057": [Test(1000)],
    "sim_100x400_dense": [Test(100), Test(1000), Test(1000, "vaznull")],
    "sim_100x400_sparse": [Test(1000)],
}


def seconds_there(
    matrix: list[list[float]], model: str, seed: int, patience: float
) -> tuple[float, float]:
    """The seconds for the first nulls, pilot included, and those for each further one."""
    common = {"model": model, "seed": seed, "threads": 1, "backend": "cpu"}
    qb.null_test(matrix, 1, steps=1, **common)
    with tempfile.TemporaryDirectory() as store:
        first = timed(qb.null_test, matrix, PLANNED, store=store, **common)[1]
        more = max(3, min(int(patience * PLANNED / first), 1000))
        further = timed(qb.null_test, matrix, PLANNED + more, store=store, **common)[1]
    return first, further / more


def whole_seconds_there(matrix: list[list[float]], n: int, model: str | None, seed: int) -> float:
    return timed(qb.null_test, matrix, n, model, seed=seed, threads=1, backend="cpu")[1]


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
    other, gains, estimates = options.against and Other(options.against), [], {}
    compared = ["z in full", "true shortfall", "same p", "thresholds off, s.e."] * options.full
    start_table(
        *("web", "model", "nulls", "generations", "z", "shortfall", "seconds"),
        *([f"{other.version}, s", "gain"] if other else []),
        *compared,
    )
    for case in load_cases(options):
        listed = TESTS.get(case.name, [Test(200)])
        chosen = [Test(options.n or listed[0].n, options.model)]
        for n, model, of_a_null in chosen if options.n or options.model else listed:
            web = qb.Web(qb.null_webs(case.web, 1, seed=99)[0]) if of_a_null else case.web
            common = {"seed": options.seed, "backend": options.backend, "threads": 1}
            model = qb.null_test(web, 1, model, steps=1, indices=options.indices, **common).model
            test, seconds = timed(qb.null_test, web, n, model, indices=options.indices, **common)
            cells = [f"a null of {case.name}" if of_a_null else case.name, model, n]
            cells += [test.generations, f"{test.z:.2f}", f"{test.shortfall:.3f}", f"{seconds:.3g}"]
            matrix, key = web.matrix.tolist(), (case.name, model)
            if other and min(web.shape) < options.whole_below:
                theirs = other.call(
                    "bench.nulls.whole_seconds_there", matrix, n, model, options.seed
                )
            elif other:
                estimates[key] = estimates.get(key) or other.call(
                    "bench.nulls.seconds_there", matrix, model, options.seed, options.patience
                )
                first, each = estimates[key]
                theirs = first + (n - PLANNED) * each
            if other:
                gains.append(theirs / seconds)
                cells += [f"{theirs:.4g}", f"{gains[-1]:.1f}x"]
            if options.full:
                full, gap = beside_full(test) if test.generations else (test, 0.0)
                true = (full.null_mean - test.null_mean) / full.null_sd
                cells += [f"{full.z:.2f}", f"{true:.3f}", full.p == test.p, f"{gap:.1f}"]
            print_row(*cells)
    if other:
        other.communicate()
        print(f"\ngeometric mean: {geometric_mean(gains):.1f}x")


def on_threads(matrix: np.ndarray, n: int, model: str, seed: int) -> list[float]:
    qb.null_test(matrix, 1, model, steps=1)
    common = {"seed": seed, "backend": "cpu"}
    runs = [timed(qb.null_test, matrix, n, model, threads=count, **common) for count in (1, 2)]
    assert np.array_equal(runs[0][0].values, runs[1][0].values, equal_nan=True)
    return [seconds for _, seconds in runs]


def threads(options: argparse.Namespace) -> None:
    start_table("web", "model", "nulls", "one thread, s", "two, s", "gain", "peak MB")
    for case in load_cases(options):
        for model in [options.model] if options.model else MODELS:
            web, n = case.web.binary() if model == "curveball" else case.web, options.n or 300
            (one, two), peak = in_fresh_process(on_threads, web.matrix, n, model, options.seed)
            print_row(
                case.name, model, n, f"{one:.3g}", f"{two:.3g}", f"{one / two:.2f}x", int(peak)
            )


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
    parser.set_defaults(only=f"^({'|'.join(TESTS)}|sim 30x50.*)$")
    parser.add_argument("-n", type=int, help="nulls of each web (default: by the web)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--model", choices=MODELS)
    parser.add_argument("--indices", action="store_true", help="test the indices too")
    parser.add_argument(
        "--whole-below",
        type=int,
        default=100,
        help="species in a level; on larger webs the other version runs its pilot and a few nulls",
    )
    parser.add_argument("--patience", type=float, default=20, help="seconds for those few")
    parser.add_argument(
        "--threads", action="store_true", help="instead: two threads beside one, for each model"
    )
    parser.add_argument("--full", action="store_true", help="also search the same nulls in full")
    parser.add_argument(
        "--weak", type=int, metavar="WEBS", help="instead: so many with no modules, for each model"
    )
    parser.add_argument(
        "--calibrate", type=int, metavar="WEBS", help="instead: how often p is at most 0.05"
    )
    options = parser.parse_args()
    modes = {weak: options.weak, calibration: options.calibrate, threads: options.threads}
    next((mode for mode, chosen in modes.items() if chosen), speed)(options)


if __name__ == "__main__":
    main()
