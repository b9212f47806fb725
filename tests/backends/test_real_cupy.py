"""What can be shown with the real CuPy and NVRTC, and no driver. Each runs in its own process."""

import importlib.metadata
import json
import re
import subprocess
import sys

import pytest

from quabimo_gpu.backends.cuda.geometry import REGISTERS, WARP_REGISTERS
from quabimo_gpu.backends.cuda.source import KERNELS
from tests.emulator.nvrtc import compile_logs

ARCHITECTURES = ("75", "80", "89", "90", "120")

# The calls of backends/cuda/stream.py, by the signatures in CuPy's own build.
CALLS = """
import cupy, inspect
pointer, cuda = cupy.cuda.MemoryPointer, cupy.cuda
for call in (pointer.copy_from_host_async, pointer.copy_to_host_async):
    assert "(self, mem, size_t size, stream=None)" in call.__doc__
    assert "int or ctypes" in call.__doc__
assert "stream=None" in cuda.MemoryPool.free_all_blocks.__doc__
assert "non_blocking" in cuda.Stream.__doc__ and "size_t size" in cuda.alloc_pinned_memory.__doc__
assert all(hasattr(cuda.Stream, name) for name in ("__enter__", "__exit__", "synchronize"))
assert all(hasattr(pointer, name) for name in ("ptr", "__add__")) and hasattr(cupy.ndarray, "data")
assert "buffer=mem" in inspect.getsource(__import__("cupyx").empty_pinned)
"""


@pytest.fixture(autouse=True)
def _cupy():
    if "cupy" not in importlib.metadata.packages_distributions():
        pytest.skip("CuPy is not installed")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_nvrtc_compiles_the_source_without_spills():
    for arch, log in compile_logs(*ARCHITECTURES).items():
        assert set(re.findall(rf"entry function '(\w+)' for 'sm_{arch}'", log)) == set(KERNELS)
        spills = re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log)
        assert spills == ["0"] * 3 * len(KERNELS), log
        for name, used in re.findall(r"entry function '(\w+)'.*?Used (\d+) reg", log, re.DOTALL):
            assert int(used) <= (WARP_REGISTERS if name.endswith("a_warp") else REGISTERS)
        assert "warning" not in log


def test_cupy_has_the_calls_that_the_stand_in_has():
    done = python("-c", CALLS)
    assert done.returncode == 0, done.stderr


def test_auto_falls_back_quietly_and_cuda_gives_the_reason():
    demo = ("-m", "quabimo_gpu", "demo", "--json")
    code = "from quabimo_gpu.backends import select; select._GPU_START = -1e9; "
    code += "from quabimo_gpu.cli.main import run; run()"
    auto, cuda = python("-c", code, *demo[2:], "--steps", "1"), python(*demo, "--backend", "cuda")
    record = json.loads(auto.stdout)
    assert (record["backend"], "warning" in auto.stderr) == ("cpu", False)
    assert record["backend_reason"] in (
        "no NVIDIA driver is installed",
        "no CUDA device is visible",
    )
    assert (cuda.returncode, record["backend_reason"] in cuda.stderr) == (2, True)
