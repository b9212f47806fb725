"""The Q and the time of one run of each method, on one thread."""

import argparse
from statistics import mean, median

import scipy.sparse
from sknetwork import clustering

import quabimo_gpu as qb
from bench.tools.cases import add_case_options, load_cases, print_row, start_table, timed
from bench.tools.leiden import Leiden

PUBLISHED = {"dirtlpa_median": "DIRTLPAwb+, published", "quabimo_median": "QuaBiMo, published"}


def ours(method: str):
    def run(web: qb.Web, seed: int) -> tuple[float, float]:
        mod, seconds = timed(
            qb.compute_modules, web, method, seed=seed, threads=1, backend="cpu", progress=False
        )
        return mod.q, seconds

    return run


def scikit_network(kind):
    def run(web: qb.Web, seed: int) -> tuple[float, float]:
        """Its default modularity is Barber's on a bipartite graph."""
        options = {"return_probs": False, "return_aggregate": False}
        peer = kind(shuffle_nodes=True, random_state=seed, **options)
        _, seconds = timed(peer.fit, scipy.sparse.csr_matrix(web.matrix), force_bipartite=True)
        return qb.modularity(web, peer.labels_row_, peer.labels_col_), seconds

    return run


METHODS = {
    "quabimo-gpu": ours("tempering"),
    "leidenalg": lambda web, seed: Leiden(web).run(seed),
    "scikit-network Leiden": scikit_network(clustering.Leiden),
    "scikit-network Louvain": scikit_network(clustering.Louvain),
    "our Beckett": ours("Beckett"),
    "our DormannStrauss": ours("DormannStrauss"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_case_options(parser)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()

    for run in METHODS.values():
        run(qb.simulate_web(5, 6, seed=1), 1)  # loads the code
    start_table("web", *METHODS, *PUBLISHED.values())
    for case in load_cases(options):
        cells = []
        for run in METHODS.values():
            q, seconds = zip(*(run(case.web, n + 1) for n in range(options.seeds)), strict=True)
            cells.append(f"{median(q):.4f} ({1000 * mean(seconds):,.0f})")
        listed = (case.listed.get(column) for column in PUBLISHED)
        print_row(case.name, *cells, *(f"{float(q):.4f}" if q else "" for q in listed))
    print("\nmedian Q (mean milliseconds)")


if __name__ == "__main__":
    main()
