"""Multilayer Q beside leidenalg's multiplex search, and the cost of ten large layers."""

import argparse
import resource
import statistics
from pathlib import Path

import igraph
import leidenalg
import numpy as np

import quabimo_gpu as qb
from bench.tools.cases import timed
from tests.reference import layer_gains

VAZQUEZ = "Safariland vazarr vazcer vazllao vazmasc vazmasnc vazquec vazquenc"


def years(rows: int, cols: int, count: int, seed: int, modules: int = 5) -> list[qb.Web]:
    """Each year a tenth of the species switch module, and the web is sampled anew."""
    rng, webs = np.random.default_rng(seed), []
    labels, sizes = rng.integers(modules, size=rows + cols), rng.lognormal(0, 1, rows + cols)
    names = [f"p{at}" for at in range(rows)], [f"a{at}" for at in range(cols)]
    for _ in range(count):
        inside = np.equal.outer(labels[:rows], labels[rows:])
        chances = np.outer(sizes[:rows], sizes[rows:]) * np.where(inside, 8, 1)
        webs.append(qb.Web(rng.poisson(chances * 10 * cols / chances.sum()), *names))
        switching = rng.random(rows + cols) < 0.1
        labels = np.where(switching, rng.integers(modules, size=rows + cols), labels)
    return webs


class Multiplex:
    """A directed graph for each layer, and one of the ties. Only the search is timed."""

    def __init__(self, webs: list[qb.Web], coupling: float) -> None:
        self._nodes, self._gains = layer_gains(webs, coupling)
        at, self._graphs = {node: k for k, node in enumerate(self._nodes)}, []
        for layer, web in enumerate(webs):
            edges = [
                (at[layer, "lower", web.row_names[i]], at[layer, "higher", web.col_names[j]])
                for i, j in np.argwhere(web.matrix)
            ]
            graph = igraph.Graph(len(at), edges, directed=True)
            self._graphs.append((graph, web.matrix[web.matrix > 0].tolist()))
        later = ((k, at.get((layer + 1, *species))) for (layer, *species), k in at.items())
        ties = [pair for pair in later if pair[1] is not None]
        self._ties = igraph.Graph(len(at), ties, directed=True), [coupling] * len(ties)

    def run(self, seed: int) -> tuple[float, float]:
        """The Q and the seconds of one run to convergence."""
        kind, (graph, weights) = leidenalg.RBConfigurationVertexPartition, self._ties
        parts = [kind(own, weights=weights) for own, weights in self._graphs]
        parts.append(leidenalg.CPMVertexPartition(graph, weights=weights, resolution_parameter=0))
        optimiser = leidenalg.Optimiser()
        optimiser.set_rng_seed(seed)
        _, seconds = timed(optimiser.optimise_partition_multiplex, parts, n_iterations=-1)
        labels = np.array(parts[0].membership)
        return float(self._gains[labels[:, None] == labels].sum()), seconds


def beside_leiden(name: str, webs: list[qb.Web], coupling: float, seeds: int) -> None:
    peer = Multiplex(webs, coupling)
    runs = [peer.run(seed) for seed in range(1, 21)]
    best, spent = max(q for q, _ in runs), sum(seconds for _, seconds in runs)
    found, full = timed(qb.layer_modules, webs, coupling, seed=1, threads=1)
    aimed = [
        timed(qb.layer_modules, webs, coupling, seed=seed, threads=1, target_q=best)
        for seed in range(1, seeds + 1)
    ]
    ours = statistics.median(seconds for _, seconds in aimed)
    reached = sum(each.q >= best - 1e-9 for each, _ in aimed)
    print(
        f"| {name} | {coupling:g} | {best:.6f} | {spent:.2f} | {found.q:.6f} | {full:.1f} "
        f"| {ours:.3f} ({reached} of {seeds}) | {spent / ours:.0f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("webs", nargs="?", type=Path, help="a folder with the eight Vázquez webs")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", choices=("large", "peer"))
    options = parser.parse_args()
    qb.layer_modules(years(5, 8, 2, 0), seed=1)
    if options.only != "peer":  # first, so that the peak of memory is its own
        qb.layer_modules(years(100, 400, 6, 0), seed=1, steps=1)
        found, seconds = timed(qb.layer_modules, years(100, 400, 10, 1), seed=1, threads=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"Ten layers of 100x400: Q = {found.q:.6f}, {seconds:.1f} s, {peak:.0f} MB", flush=True
        )
    if options.only == "large":
        return
    print("| Layers | Coupling | Its best of 20 | Its s | Our Q | Our s | Our s to its Q | Ratio |")
    for coupling in (1, 10) if options.webs else ():
        sites = [qb.read_web(options.webs / f"{name}.csv") for name in VAZQUEZ.split()]
        beside_leiden("Vázquez", sites, coupling, options.seeds)
    for count, coupling in ((5, 1), (8, 3)):
        beside_leiden(
            f"{count} years of 50x150", years(50, 150, count, count), coupling, options.seeds
        )


if __name__ == "__main__":
    main()
