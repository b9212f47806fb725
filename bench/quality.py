"""How often a default run reaches the best Q, and what it costs in single leidenalg runs."""

import argparse
from collections import Counter
from statistics import mean, median

import quabimo_gpu as qb
from bench.tools.cases import (
    HARD,
    REACHED,
    add_case_options,
    load_cases,
    print_row,
    start_table,
    timed,
)
from bench.tools.leiden import Leiden


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.add_argument(
        "--hard", dest="only", action="store_const", const=HARD, help="the hard webs"
    )
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--config", help="settings other than the defaults")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--no-peer", action="store_true", help="run leidenalg once a seed only")
    options = parser.parse_args()
    search = {name: getattr(options, name) for name in ("config", "threads", "backend")}

    start_table(
        "web", "best Q", "reached", "median Q", "leidenalg, same time", "seconds", "leidenalg runs"
    )
    reached, runs, costs, behind, misled = Counter(), Counter(), {}, [], 0
    for case in load_cases(options):
        peer, ours, theirs = Leiden(case.web), [], []
        for seed in range(1, options.seeds + 1):
            ours.append(timed(qb.compute_modules, case.web, seed=seed, progress=False, **search))
            theirs.append(peer.restarts(seed, 0 if options.no_peer else ours[-1][1]))
        our_q = [mod.q for mod, _ in ours]
        their_q = [max(q for q, _ in restarts) for restarts in theirs]
        best = max(our_q + their_q) if case.best_q is None else case.best_q
        hits = sum(q >= best - REACHED for q in our_q)
        misled += sum(mod.q < best - REACHED and mod.stop_reason == "agreed" for mod, _ in ours)
        seconds = mean(seconds for _, seconds in ours)
        costs[case.name] = seconds / mean(spent for restarts in theirs for _, spent in restarts)
        reached[case.group] += hits
        runs[case.group] += len(ours)
        behind += [case.name] * (median(our_q) < median(their_q) - REACHED)
        print_row(
            case.name,
            f"{best:.6f}" + (f" (beaten: {max(our_q):.9f})" if max(our_q) > best + REACHED else ""),
            f"{hits}/{len(ours)}",
            f"{median(our_q):.6f}",
            "" if options.no_peer else f"{median(their_q):.6f}",
            f"{seconds:.3g}",
            f"{costs[case.name]:.1f}",
        )

    print()
    for group, count in runs.items():
        print(f"{group}: {reached[group]} of {count} runs reached the best Q")
    print(f"runs that stopped as agreed below it: {misled}")
    print(f"median Q below leidenalg's on: {', '.join(behind) or 'none'}")
    dearest = max(costs, key=costs.get)
    print(
        f"cost in leidenalg runs: median {median(costs.values()):.1f}, "
        f"at most {costs[dearest]:.1f} ({dearest})"
    )


if __name__ == "__main__":
    main()
