"""`compute_modules`: from a user's web and arguments to a result."""

import time
from typing import Any

from quabimo_gpu import checks
from quabimo_gpu.backends.select import choose_backend
from quabimo_gpu.errors import InputError, Interrupted
from quabimo_gpu.progress import Progress, Reporter
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.config import Config, Default, resolve_settings
from quabimo_gpu.search.controller import Search, run_searches
from quabimo_gpu.search.problem import pose
from quabimo_gpu.webs.convert import as_web
from quabimo_gpu.webs.links import links_of


def compute_modules(
    web: Any,
    method: str = Default.METHOD,
    deep: bool = False,
    *,
    steps: float | None = None,
    tolerance: float = Default.TOLERANCE,
    seed: int | None = None,
    backend: str = Default.BACKEND,
    threads: int | None = None,
    time_limit: float | None = None,
    target_q: float | None = None,
    config: Config = None,
    progress: Progress = None,
    **tuning: Any,
) -> ModuleWeb:
    """Find the modules that maximise Barber's Q.

    Args:
        web: a Web, a path, an array, nested lists, a DataFrame or a sparse matrix. Rows are the
            lower level.
        method: "tempering" is QuaBiMo (Dormann & Strauss 2014) under parallel tempering.
        deep: search each module again for nested modules.
        steps: stop after this many proposals without a better Q. By default the patience
            follows from the web and the course of the search.
        tolerance: a smaller rise of Q does not count as better.
        seed: drawn and recorded if not given.
        backend: "auto" or "cpu".
        threads: by default, the cores that this process may use. It never changes the result.
        time_limit: in seconds. A search that it cuts short cannot be repeated exactly.
        target_q: stop as soon as Q reaches this.
        config: a YAML file, the name of a shipped one ("quick", "thorough"), a dict, or another
            result's `settings`. Arguments beat it.
        progress: True, False, or a function of a `Status`. By default long runs show progress
            on a terminal.
        **tuning: `effort`, `ladders`, `rungs` and `sweeps`; see `Settings`.

    Raises:
        InputError: for a bad web or setting.
        Interrupted: on Ctrl-C, with the best partition so far as its `result`.

    >>> mod = compute_modules([[4, 1, 0], [2, 3, 0], [0, 1, 5]], seed=1)
    >>> round(mod.q, 4), mod.row_labels.tolist(), mod.col_labels.tolist()
    (0.418, [1, 2, 3], [1, 2, 3])
    """
    if deep:
        raise InputError("deep=True is not available in this version")
    settings = resolve_settings(
        config,
        method=method,
        steps=steps,
        tolerance=tolerance,
        seed=seed,
        backend=backend,
        threads=threads,
        time_limit=time_limit,
        target_q=target_q,
        **tuning,
    )
    web = as_web(web)
    reporter = Reporter(progress, " swaps")
    choice = choose_backend(settings)
    start = time.perf_counter()
    resolved = {"threads": choice.threads, "ladders": choice.ladders}
    settings = settings.updated({**resolved, "seed": checks.seed_or_drawn(settings.seed)})
    search = Search(pose(links_of(web.matrix)), settings)

    def carry_on() -> bool:
        if reporter.is_due() and search.has_result:
            reporter.report(search.proposals, best_q=search.best_q)
        late = settings.time_limit and time.perf_counter() - start >= settings.time_limit
        return not (late and search.has_result)

    interrupted = False
    try:
        run_searches([search], choice.backend, carry_on)
    except KeyboardInterrupt:
        if not search.has_result:
            raise
        interrupted = True
    finally:
        choice.backend.close()
        reporter.close()

    outcome = search.outcome()
    result = ModuleWeb(
        web=web,
        row_labels=outcome.partition.row_labels,
        col_labels=outcome.partition.col_labels,
        q=outcome.partition.q,
        settings=search.settings,
        backend=choice.name,
        backend_reason=choice.reason,
        stop_reason=search.stop_reason or ("interrupted" if interrupted else "time_limit"),
        ladders_agreeing=outcome.agreeing,
        proposals=outcome.proposals,
        seconds=time.perf_counter() - start,
        course=outcome.course,
        notices=list(web.notices),
    )
    if interrupted:
        raise Interrupted(result) from None
    return result
