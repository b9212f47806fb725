"""The two published methods, under the same limits and reports as tempering. CPU only."""

import functools
import time

import numpy as np

from quabimo_gpu.methods.beckett import beckett
from quabimo_gpu.methods.dormann_strauss import DEFAULT_STEPS, dormann_strauss
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.course import Course
from quabimo_gpu.search.problem.finish import number_modules, polish
from quabimo_gpu.search.problem.graph import BestLabels, as_graph
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.errors import Interrupted
from quabimo_gpu.support.progress import Progress, Reporter
from quabimo_gpu.webs.links import links_of
from quabimo_gpu.webs.web import Web

# The search, its finish, the reason for its natural end, and what it counts. Beckett's labels can
# leave a module in pieces. A polish would flatter the annealer, whose modules never are.
_METHODS = {
    "Beckett": (beckett, polish, "finished", " runs"),
    "DormannStrauss": (dormann_strauss, number_modules, "steps", " swaps"),
}


@functools.cache
def compile_method(method: str) -> None:
    """Run a tiny search, so that compiling does not eat a time limit."""
    search, finish, *_ = _METHODS[method]
    graph = as_graph(links := links_of(np.tri(2)))
    finish(links, graph, next(search(graph, Settings(seed=0, steps=1))).labels)


def run_published(web: Web, settings: Settings, progress: Progress) -> ModuleWeb:
    """Search a web. `settings` must have a seed."""
    compile_method(settings.method)
    search, finish, reason, unit = _METHODS[settings.method]
    steps = settings.steps or (DEFAULT_STEPS if reason == "steps" else None)
    settings = settings.updated({"steps": steps, "threads": 1})
    reporter, start = Reporter(progress, unit), time.perf_counter()
    graph = as_graph(links := links_of(web.matrix))
    rises: list[tuple[int, float]] = []
    best: BestLabels | None = None
    try:
        for best in search(graph, settings):
            if not rises or best.q > rises[-1][1]:
                rises.append((best.proposals, best.q))
            if settings.target_q is not None and best.q >= settings.target_q - settings.tolerance:
                reason = "target"
                break
            if settings.time_limit and time.perf_counter() - start >= settings.time_limit:
                reason = "time_limit"
                break
            if reporter.is_due():
                reporter.report(best.proposals, best_q=best.q)
    except KeyboardInterrupt:
        if best is None:
            raise
        reason = "interrupted"
    finally:
        reporter.close()

    assert best is not None
    rows, cols, q = finish(links, graph, best.labels)
    rises.append((best.proposals, q))
    result = ModuleWeb(
        web=web,
        row_labels=rows,
        col_labels=cols,
        q=q,
        settings=settings,
        backend="cpu",
        backend_reason=f"{settings.method} runs on the CPU only",
        stop_reason=reason,
        ladders_agreeing=0,
        proposals=best.proposals,
        seconds=time.perf_counter() - start,
        course=Course([at for at, _ in rises], [min(value, q) for _, value in rises]),
        notices=list(web.notices),
    )
    if reason == "interrupted":
        raise Interrupted(result)
    return result
