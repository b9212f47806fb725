"""The mean time to the best known Q on one thread, beside leidenalg restarted until it is there."""

import argparse
from statistics import geometric_mean, mean

import quabimo_gpu as qb
from bench.cases import REACHED, add_case_options, load_cases, print_row, start_table, timed
from bench.leiden import Leiden

HEADLINE = "^(memmott1999|elberling1999|inouye1988|junker2013|kato1990( binary)?|M_PL_057|sim .*)$"
PEER_SECONDS = 4.0  # a peer that has not arrived by then counts as this


def our_seconds(web: qb.Web, best_q: float, seed: int) -> float:
    """From the matrix to the result, set-up included. A run that stops short is restarted."""
    spent = 0.0
    for restart in range(100):
        mod, seconds = timed(
            qb.compute_modules,
            web,
            seed=seed + 100_000 * restart,
            target_q=best_q - REACHED,
            threads=1,
            backend="cpu",
            progress=False,
        )
        spent += seconds
        if mod.q >= best_q - 2 * REACHED:
            return spent
    raise SystemExit(f"{web.name}: 100 runs did not reach Q = {best_q}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.set_defaults(only=HEADLINE)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--peer-seeds", type=int, default=10)
    options = parser.parse_args()

    start_table("web", "quabimo-gpu, ms", "leidenalg, ms", "leidenalg arrived", "lead")
    leads, any_capped = [], False
    for case in load_cases(options):
        best_q = case.best_q or qb.compute_modules(case.web, seed=0, effort=3).q
        ours = mean(our_seconds(case.web, best_q, seed + 1) for seed in range(options.seeds))
        peer, target = Leiden(case.web), best_q - REACHED
        tries = [
            peer.restarts(seed + 1, PEER_SECONDS, target) for seed in range(options.peer_seeds)
        ]
        theirs = [sum(seconds for _, seconds in runs) for runs in tries]
        arrived = sum(seconds < PEER_SECONDS for seconds in theirs)
        seconds = mean(min(each, PEER_SECONDS) for each in theirs)
        leads.append(seconds / ours)
        any_capped |= (capped := arrived < len(tries))
        print_row(
            *(case.name, f"{1000 * ours:.3g}", f"{'≥ ' * capped}{1000 * seconds:.0f}"),
            *(f"{arrived}/{len(tries)}", f"{'≥ ' * capped}{leads[-1]:.0f}x"),
        )
    print(f"\ngeometric mean: {'≥ ' * any_capped}{geometric_mean(leads):.0f}x")


if __name__ == "__main__":
    main()
