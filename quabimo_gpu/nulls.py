"""`null_test`: from a user's web and arguments to a z-score."""

from typing import Any

from quabimo_gpu import checks
from quabimo_gpu.analysis.null_webs import MAX_NULLS
from quabimo_gpu.analysis.significance import NullTest
from quabimo_gpu.batch.runner import prepare, run_studies
from quabimo_gpu.batch.store import Store
from quabimo_gpu.batch.study import Study
from quabimo_gpu.files import PathLike
from quabimo_gpu.progress import Progress
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.config import Config, resolve_settings
from quabimo_gpu.webs.convert import as_web


def null_test(
    web: Any,
    n: int = 1000,
    model: str | None = None,
    *,
    seed: int | None = None,
    client: Any = None,
    store: PathLike | None = None,
    config: Config = None,
    progress: Progress = None,
    **search: Any,
) -> NullTest:
    """Compare a web's Q with that of randomised webs, all searched with the same settings.

    Args:
        web: as for `compute_modules`; or a ModuleWeb, whose web and settings are then used.
        n: the number of nulls.
        model: see `null_webs`. By default "r2dtable" for counts and "curveball" for binary webs.
        seed: decides every null and every search, whatever the threads, workers and back ends.
            If not given, it is the store's, or else drawn.
        client: a `dask.distributed.Client`. Without one, the nulls run on this process's threads.
        store: a folder that keeps finished work. Calling again resumes, and a larger `n` extends.
        config, progress, **search: as for `compute_modules`. `time_limit` is for each search.

    >>> test = null_test([[9, 8, 0, 0], [7, 9, 1, 0], [0, 0, 8, 9]], n=99, seed=1)
    >>> test.model, test.p, test.z > 5
    ('r2dtable', 0.01, True)
    """
    if isinstance(web, ModuleWeb):
        web, config = web.web, web.settings if config is None else config
    settings = resolve_settings(config, seed=seed, **search)
    study = Study(as_web(web), checks.whole("n", n, 1, MAX_NULLS), model)
    opened = None if store is None else Store(store)
    settings = prepare([study], settings, opened)
    run_studies([study], settings, opened, client, progress)
    if study.error:
        raise study.error
    return study.result(settings)
