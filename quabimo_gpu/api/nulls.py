"""From a user's web and arguments to its nulls, and to a z-score."""

from typing import Any

from quabimo_gpu.batch.runner import prepare, run_studies
from quabimo_gpu.batch.store import Store
from quabimo_gpu.batch.study import Study
from quabimo_gpu.null_models.null_webs import MAX_NULLS, NullWebs, choose_model
from quabimo_gpu.reading.convert import as_web
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.search.config import Config, resolve_settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.files import PathLike
from quabimo_gpu.support.progress import Progress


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


def null_webs(
    web: Any, n: int = 1000, model: str | None = None, seed: int | None = None
) -> NullWebs:
    """Randomised versions of a web, as a lazy sequence of matrices of its shape.

    `model` is "r2dtable" (the default for counts), "swap.web", "vaznull", "shuffle.web", "mgen" or
    "curveball" (the default for binary webs). The sequence has the `model` and `seed` that it uses.
    Species with no interactions stay empty.

    >>> [null.sum(1).tolist() for null in null_webs([[5, 1], [0, 3]], n=2, seed=1)]
    [[6.0, 3.0], [6.0, 3.0]]
    """
    web = as_web(web)
    n = checks.whole("n", n, 0, MAX_NULLS)
    return NullWebs(web.matrix, n, choose_model(web, model), checks.seed_or_drawn(seed))
