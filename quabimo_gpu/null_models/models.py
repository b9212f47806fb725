"""The null models by name. Each takes a matrix with no empty species."""

from collections.abc import Callable

from quabimo_gpu.null_models.curveball import Curveball
from quabimo_gpu.null_models.mgen import Mgen
from quabimo_gpu.null_models.patefield import Patefield
from quabimo_gpu.null_models.sampler import Sampler
from quabimo_gpu.null_models.shuffle_web import ShuffleWeb
from quabimo_gpu.null_models.swap_web import SwapWeb
from quabimo_gpu.null_models.vaznull import Vaznull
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
