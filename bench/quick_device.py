"""A stand-in for CuPy that is quick enough for whole jobs, and that times itself.

It runs the real kernel source on the host, with one thread to a block. It checks nothing: the
emulator in `tests/` does that.
"""

import contextlib
import ctypes
import re
import subprocess
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from quabimo_gpu.backends.cuda.records import FINISHED, REPORT, SPENT
from quabimo_gpu.backends.cuda.source import KERNELS, kernel_source
from quabimo_gpu.search.state import ROUND

MULTIPROCESSORS = 128
_PRELUDE = """
#define __global__
#define __device__
#define __shared__ thread_local
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define __align__(bytes)
#define __syncthreads()
#define __syncwarp(mask)
#define __shfl_sync(mask, value, lane) (value)
#define __shfl_xor_sync(mask, value, lanes) (value)
#define __clzll __builtin_clzll
struct int4 { int x, y, z, w; };
struct Index { unsigned x; };
constexpr Index threadIdx{0}, blockDim{1};
thread_local Index blockIdx;
alignas(16) thread_local int shared[12288];
inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline int atomicAdd(int* cell, int value) { return (*cell = (unsigned)*cell + value) - value; }
extern "C" void choose_block(unsigned block) { blockIdx.x = block; }
"""


def _build() -> ctypes.CDLL:
    source = re.sub(r"\b(WARP|MAX_THREADS) = \d+", r"\1 = 1", kernel_source())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "kernels.so"
        flags = [
            "-std=c++17",
            "-O3",
            "-march=native",
            "-fno-strict-aliasing",
            "-shared",
            "-fPIC",
            "-x",
            "c++",
            "-",
        ]
        subprocess.run(["g++", *flags, "-o", path], input=_PRELUDE + source, text=True, check=True)
        return ctypes.CDLL(str(path))


class _Pointer:
    def __init__(self, device, ptr):
        self._device, self.ptr = device, ptr

    def __add__(self, offset):
        return _Pointer(self._device, self.ptr + offset)

    def copy_from_host_async(self, mem, size, stream):
        with self._device.own_time():
            ctypes.memmove(self.ptr, mem, size)

    def copy_to_host_async(self, mem, size, stream):
        with self._device.own_time():
            ctypes.memmove(mem, self.ptr, size)


class _Array:
    def __init__(self, device, size, dtype):
        self.cells = np.empty(size, dtype)
        self.data, self.size, self.dtype = (
            _Pointer(device, self.cells.ctypes.data),
            size,
            self.cells.dtype,
        )


class _Stream(contextlib.nullcontext):
    def __init__(self, device):
        super().__init__()
        self._device = device

    def synchronize(self):
        self._device.waited_at = self._device.host_clock()


class QuickDevice:
    """Goes into `sys.modules` as "cupy". Its multiprocessors are those of sm_89."""

    ndarray = _Array

    def __init__(self):
        self.seconds = self.cpu_seconds = self.waited_at = 0.0
        self.launches = []
        # Frozen, a round repeats the last scores. Real work would empty the host's caches.
        self.frozen, self._reports = False, np.zeros((2**16, REPORT), np.int32)
        self._library = _build()
        properties = {"name": b"stand-in", "multiProcessorCount": MULTIPROCESSORS}
        properties |= {"maxThreadsPerMultiProcessor": 1536, "regsPerMultiprocessor": 65536}
        properties |= {"sharedMemPerMultiprocessor": 102400, "totalGlobalMem": 2**34}
        runtime = SimpleNamespace(
            getDeviceCount=lambda: 1,
            getDevice=lambda: 0,
            setDevice=lambda number: None,
            getDeviceProperties=lambda number: properties,
            memGetInfo=lambda: (2**34, 2**34),
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            driver=SimpleNamespace(ctxGetCurrent=lambda: 1),
            Stream=lambda non_blocking: _Stream(self),
            alloc_pinned_memory=lambda size: np.empty(size, np.uint8),
        )

    def host_clock(self) -> float:
        """It stands still while the device works. With one feeder, the host then does nothing."""
        return time.perf_counter() - self.seconds

    def host_cpu_clock(self) -> float:
        return time.process_time() - self.cpu_seconds

    @contextlib.contextmanager
    def own_time(self):
        start, cpu = time.perf_counter(), time.thread_time()
        yield
        self.cpu_seconds += time.thread_time() - cpu
        self.seconds += time.perf_counter() - start

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda stream: None)

    def empty(self, size, dtype):
        return _Array(self, size, dtype)

    def _report(self, replicas, reports):
        if self.frozen:
            self._reports[replicas, ROUND] += 1
            reports[: len(replicas)] = self._reports[replicas]
        else:
            self._reports[replicas] = reports[: len(replicas)]

    def RawKernel(self, code, name):
        assert name in KERNELS
        kernel = getattr(self._library, name.replace("a_warp", "warps"))

        def launch(grid, block, arguments, shared_mem):
            waited = self.host_clock() - self.waited_at
            with self.own_time():
                values = [
                    ctypes.c_void_p(each.data.ptr) if isinstance(each, _Array) else int(each)
                    for each in arguments
                ]
                working, before = grid[0], 0
                if "_in_" in name:
                    values[-2] = 0  # no shared memory
                if name.startswith("anneals"):
                    queue = arguments[3].cells
                    working, before = (
                        min(grid[0], values[5] - int(queue[FINISHED])),
                        int(queue[SPENT]),
                    )
                for number in range(0 if self.frozen and name.startswith("rounds") else grid[0]):
                    self._library.choose_block(number)
                    kernel(*values)
                if name.startswith("rounds"):
                    self._report(
                        arguments[0].cells[: 2 * grid[0] : 2],
                        arguments[2].cells.reshape(-1, REPORT),
                    )
                steps = (int(queue[SPENT]) - before) % 2**32 if name.startswith("anneals") else 0
                self.launches.append(
                    SimpleNamespace(kernel=name, blocks=working, steps=steps, waited=waited)
                )

        return launch
