"""The null models by name. Each takes a matrix with no empty species."""

from collections.abc import Callable
from typing import Any

from quabimo_gpu.null_models.curveball import Curveball
from quabimo_gpu.null_models.mgen import Mgen
from quabimo_gpu.null_models.patefield import Patefield
from quabimo_gpu.null_models.sampler import Sampler
from quabimo_gpu.null_models.shuffle_web import ShuffleWeb
from quabimo_gpu.null_models.swap_web import SwapWeb
from quabimo_gpu.null_models.vaznull import Restricted, Vaznull
from quabimo_gpu.webs.links import Floats


def _shuffle_web(matrix: Floats) -> Sampler:
    """A binary web keeps its totals too, as it does in R."""
    binary = ((matrix == 0) | (matrix == 1)).all()
    return Curveball(matrix) if binary else ShuffleWeb(matrix)


MODELS: dict[str, Callable[[Floats], Sampler]] = {
    "r2dtable": Patefield,
    "swap.web": SwapWeb,
    "vaznull": Vaznull,
    "shuffle.web": _shuffle_web,
    "mgen": Mgen,
    "curveball": Curveball,
}
# These are also told which cells lie inside the observed modules.
MODULE_KEEPING_MODELS: dict[str, Callable[[Floats, Any], Sampler]] = {"restricted": Restricted}


def keeps_modules(model: str) -> bool:
    """Whether its nulls keep the observed modules.

    Such nulls are scored on those modules and never searched. They test the indices, and not Q.
    """
    return model in MODULE_KEEPING_MODELS
