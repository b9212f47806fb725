"""The one string of CUDA source that CuPy compiles."""

from quabimo_gpu.backends.cuda import geometry
from quabimo_gpu.compiled import draws
from quabimo_gpu.search import state, swaps
from quabimo_gpu.support.files import shipped

KERNELS = ("run_rounds", "gather_records")

_FILES = ("draws.cuh", "state.cuh", "dendrogram.cuh", "followers.cuh", "swaps.cuh", "rounds.cu")
_CONSTANTS = {
    draws: "LOG_BITS",
    state: "NONE PARTNERS SCORE RECORD ROUND STEP MODULES SPARE KEY_LOW KEY_HIGH REPORT",
    swaps: "TO_PARTNER TO_ANY CLIMB CLIMB_TO_SPLIT",
    geometry: "WARP MAX_THREADS MIN_BLOCKS BOARD_CELLS LAYOUT_CELLS",
}


def kernel_source() -> str:
    """The constants, then the files. CuPy's cache would miss a change in an `#include`d file."""
    lines = [
        f"constexpr int {name} = {getattr(module, name)};"
        for module, names in _CONSTANTS.items()
        for name in names.split()
    ]
    for name in _FILES:
        lines += [f'#line 1 "{name}"', (shipped("kernels") / name).read_text("ascii")]
    return "\n".join(lines)
