"""The modules of webs in order."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quabimo_gpu.methods.tempering import temper, temper_problem
from quabimo_gpu.results.layers import Layers
from quabimo_gpu.search.layers import LayeredWebs
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.errors import Interrupted
from quabimo_gpu.support.progress import Progress
from quabimo_gpu.webs.links import Floats, Labelling
from quabimo_gpu.webs.sites import all_names, places_of
from quabimo_gpu.webs.web import Web

_KEPT = ("settings", "backend", "stop_reason", "ladders_agreeing", "seconds")


def search_layers(
    webs: Mapping[str, Web],
    coupling: float,
    settings: Settings,
    progress: Progress,
    matrices: Sequence[Floats] = (),
) -> Layers:
    """`matrices` stand in for those of the webs, as for a null. `settings` must have a seed."""
    matrices = matrices or [web.matrix for web in webs.values()]
    if not coupling and settings.target_q is None:
        return _apart(webs, matrices, settings, progress)
    species = places_of(webs.values(), *all_names(webs.values()))
    layered = LayeredWebs(matrices, species, coupling)

    def result(found: Labelling, how: dict[str, Any]) -> Layers:
        kept = {name: how[name] for name in _KEPT}
        labels = layered.labels(found)
        return Layers(webs=dict(webs), coupling=coupling, labels=labels, q=found.q, **kept)

    cells = layered.shape[0] * layered.shape[1]
    return temper_problem(lambda _: layered.table(), cells, result, settings, progress)


def _apart(
    webs: Mapping[str, Web], matrices: Sequence[Floats], settings: Settings, progress: Progress
) -> Layers:
    """Uncoupled layers are separate webs. In one table, all would have to be right at once."""
    own = settings.updated({"time_limit": settings.time_limit and settings.time_limit / len(webs)})
    try:
        results = [temper(Web(matrix), own, progress) for matrix in matrices]
    except Interrupted:
        raise KeyboardInterrupt from None  # one layer's best is no result
    firsts = np.cumsum([0, *(each.n_modules for each in results)])
    labels = [
        np.where(each.labels(), each.labels() + first, 0)
        for each, first in zip(results, firsts, strict=False)
    ]
    unit = max(matrix.max() for matrix in matrices)
    q = np.average([each.q for each in results], weights=[(m / unit).sum() for m in matrices])
    worst = min(
        results, key=lambda r: (not r.is_cut_short, r.stop_reason == "solved", r.ladders_agreeing)
    )
    kept = {name: getattr(worst, name) for name in _KEPT}
    kept["settings"] = dataclasses.replace(
        worst.settings, time_limit=settings.time_limit, rungs=settings.rungs
    )
    kept["seconds"] = sum(each.seconds for each in results)
    return Layers(webs=dict(webs), coupling=0.0, labels=labels, q=float(q), **kept)
