"""`compute_modules`: from a user's web and arguments to a result."""

from typing import Any

from quabimo_gpu.methods.dispatch import run_method
from quabimo_gpu.methods.nested import add_nested
from quabimo_gpu.reading.convert import as_web
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.config import Config, Default, resolve_settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.progress import Progress


def compute_modules(
    web: Any,
    method: str = Default.METHOD,
    deep: bool = Default.DEEP,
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
            "DormannStrauss" and "Beckett" are the published methods, for comparison.
        deep: search each module again for nested modules.
        steps: stop after this many proposals without a better Q. By default the patience
            follows from the web and the course of the search.
        tolerance: a smaller rise of Q does not count as better.
        seed: drawn and recorded if not given.
        backend: "cpu", "cuda", or "auto" for a GPU where the job is large enough to gain.
        threads: by default, the cores that this process may use. It never changes the result.
        time_limit: in seconds. A search that it cuts short cannot be repeated exactly.
        target_q: stop as soon as Q reaches this.
        config: a YAML file, the name of a shipped one ("quick", "thorough"), a dict, or another
            result's `settings`. Arguments beat it.
        progress: True, False, or a function of a `Status`. By default long runs show progress
            on a terminal.
        **tuning: `effort`, `ladders`, `rungs`, `sweeps`, `device` and `restarts`; see `Settings`.

    Raises:
        InputError: for a bad web or setting.
        Interrupted: on Ctrl-C, with the best partition so far as its `result`.
        DeviceError: if the GPU fails under `backend="cuda"`, with a `result` likewise.

    >>> mod = compute_modules([[4, 1, 0], [2, 3, 0], [0, 1, 5]], seed=1)
    >>> round(mod.q, 4), mod.row_labels.tolist(), mod.col_labels.tolist()
    (0.418, [1, 2, 3], [1, 2, 3])
    """
    settings = resolve_settings(
        config,
        method=method,
        deep=deep,
        steps=steps,
        tolerance=tolerance,
        seed=seed,
        backend=backend,
        threads=threads,
        time_limit=time_limit,
        target_q=target_q,
        **tuning,
    )
    settings = settings.updated({"seed": checks.seed_or_drawn(settings.seed)})
    result = run_method(as_web(web), settings, progress)
    return add_nested(result, progress) if settings.deep else result
