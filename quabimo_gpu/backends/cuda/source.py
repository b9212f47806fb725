"""The one string of CUDA source that CuPy compiles."""

from quabimo_gpu.backends.cuda import geometry, records
from quabimo_gpu.compiled import draws
from quabimo_gpu.search import anneals, start, state, swaps
from quabimo_gpu.support.files import shipped

KERNELS = (
    *(f"{work}_in_{team}" for work in ("rounds", "anneals") for team in ("a_warp", "warps")),
    "start_replicas",
    "copy_pieces",
)

_HEADERS = ("draws", "state", "dendrogram", "teams", "followers", "swaps", "start")
_FILES = (*(f"{name}.cuh" for name in _HEADERS), "rounds.cu", "anneals.cu")
_CONSTANTS = {
    draws: "LOG_BITS STREAM_START STREAM_SWAPS",
    state: "NONE PARTNERS SCORE RECORD ROUND STEP MODULES SPARE KEY_LOW KEY_HIGH",
    start: "START_MODULES",
    swaps: "TO_PARTNER TO_ANY CLIMB CLIMB_TO_SPLIT GOLDEN",
    anneals: "FALL_BITS",
    geometry: "WARP WARP_BLOCKS LANE_FOURS MAX_THREADS MIN_BLOCKS BOARD_CELLS",
    records: "PLACE_BYTES START_BYTES ANNEAL_BYTES STUCK REPORT TAKEN FINISHED SPENT SEATS",
}


def kernel_source() -> str:
    """The constants, then the files. CuPy's cache would miss a change in an `#include`d file."""
    lines = [
        f"constexpr auto {name} = {getattr(module, name)};"
        for module, names in _CONSTANTS.items()
        for name in names.split()
    ]
    for name in _FILES:
        lines += [f'#line 1 "{name}"', (shipped("kernels") / name).read_text("ascii")]
    return "\n".join(lines)
