"""Redrawing a web's counts, and searching each draw."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from quabimo_gpu.analysis.agreement import adjusted_rand, keeps_company, overlaps
from quabimo_gpu.backends.select import CPU_LADDERS, CPU_SWEEPS
from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.batch.searches import search_alone
from quabimo_gpu.batch.subject import Watch
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.stability import Stability
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.progress import Progress, Reporter
from quabimo_gpu.webs.links import Links, counted_links
from quabimo_gpu.webs.web import Web

_REDRAWS = 2  # a stream of a seed; nulls have 0 and 1


def counts_of(web: Web) -> Links:
    """Its links, if they are counts that can be drawn again."""
    links = counted_links(web.matrix)
    if links.weights.max() < 1:
        fault = "this web's weights are not whole counts, so the size of its sample is unknown"
    elif links.weights.max() == 1:
        fault = "a binary web does not say how often each link was seen"
    else:
        return links
    raise InputError(f"resampling needs counts: {fault}")


def resample_counts(
    modules: ModuleWeb, n: int, settings: Settings, progress: Progress
) -> Stability:
    """Draw k depends only on the seed, the web and k. Each search has a thread of its own."""
    links, labels, watch = counts_of(modules.web), modules.labels(), Watch()
    total, threads = int(links.weights.sum()), settings.threads or usable_cores()
    weights = np.concatenate([links.matrix().sum(axis) for axis in (1, 0)])
    own = {"backend": "cpu", "threads": 1, "deep": False, "target_q": None}
    if modules.backend == "cuda":
        own |= {"ladders": CPU_LADDERS, "sweeps": CPU_SWEEPS}

    def search(number: int) -> ModuleWeb:
        rng = np.random.default_rng(
            np.random.SeedSequence(settings.seed, spawn_key=(number, _REDRAWS))
        )
        drawn = links._replace(weights=rng.multinomial(total, links.weights / total).astype(float))
        return search_alone(
            drawn.matrix(), settings.updated(own | {"seed": rng.integers(2**63)}), watch
        )

    seen, kept = np.zeros((2, len(labels)), np.int64)
    ari, reporter, cut_short = np.empty(n), Reporter(progress, " draws"), 0
    running: dict[Future[ModuleWeb], int] = {}
    warm_up()
    with ThreadPoolExecutor(threads, "quabimo") as pool:
        try:
            sent = 0
            while sent < n or running:
                while sent < n and len(running) < 2 * threads:
                    running[pool.submit(search, sent)], sent = sent, sent + 1
                for future in wait(running, 0.2, FIRST_COMPLETED).done:
                    found = future.result()
                    there = (redrawn := found.labels()) > 0
                    ari[running.pop(future)] = adjusted_rand(
                        overlaps(labels[there], redrawn[there])
                    )
                    kept[there] += keeps_company(labels[there], redrawn[there], weights[there])
                    seen, cut_short = seen + there, cut_short + (found.stop_reason == "time_limit")
                if reporter.is_due():
                    reporter.report(sent - len(running), n)
        finally:
            watch.stopped = True
            pool.shutdown(cancel_futures=True)
            reporter.close()
    notices = [f"a limit cut short {cut_short:,} of the searches, so stability may be too low"]
    assert settings.seed is not None
    return Stability(
        modules=modules,
        seed=settings.seed,
        seen=seen,
        kept=kept,
        ari=ari,
        notices=notices * bool(cut_short),
    )
