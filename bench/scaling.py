"""Time and peak memory as webs grow, and how soon the best of three leidenalg runs is matched."""

import argparse
from statistics import mean

import quabimo_gpu as qb
from bench.tools.cases import REACHED, print_row, start_table, timed
from bench.tools.leiden import Leiden
from bench.tools.memory import in_fresh_process

SIZES = ["30x50", "100x400", "300x1200", "1000x4000"]
ONE_THREAD = {"threads": 1, "backend": "cpu", "progress": False}


def web_of(size: str, noise: float = 0.3, modules: int = 10) -> qb.Web:
    rows, cols = map(int, size.split("x"))
    return qb.simulate_web(rows, cols, min(modules, rows // 10), noise=noise, filling="low", seed=1)


def default_run(size: str, noise: float, modules: int) -> tuple[float, float, int]:
    mod = qb.compute_modules(web_of(size, noise, modules), seed=1, **ONE_THREAD)
    return mod.q, mod.seconds, mod.proposals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", default=SIZES)
    parser.add_argument("--noise", type=float, default=0.3)
    parser.add_argument("--modules", type=int, default=10, help="to plant, at most")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()

    start_table(
        *("web", "links", "Q", "seconds", "peak MB", "million swaps a second"),
        *("leidenalg, best Q of 3", "its seconds a run", "our seconds to that Q"),
    )
    for size in options.sizes:
        web = web_of(size, options.noise, options.modules)
        (q, seconds, swaps), peak = in_fresh_process(
            default_run, size, options.noise, options.modules
        )
        peer = Leiden(web)
        their_q, their_seconds = zip(*map(peer.run, (1, 2, 3)), strict=True)
        target = max(their_q) - REACHED
        runs = [
            timed(qb.compute_modules, web, seed=seed + 1, target_q=target, **ONE_THREAD)
            for seed in range(options.seeds)
        ]
        short = sum(mod.q < target - REACHED for mod, _ in runs)
        print_row(
            *(size, f"{(web.matrix > 0).sum():,}", f"{q:.6f}", f"{seconds:.3g}", f"{peak:.0f}"),
            *(f"{swaps / seconds / 1e6:.2g}", f"{max(their_q):.6f}", f"{mean(their_seconds):.3g}"),
            f"{mean(spent for _, spent in runs):.3g}" + f" ({short} fell short)" * bool(short),
        )


if __name__ == "__main__":
    main()
