"""Every call to CuPy. Arrays are flat, and any failure comes out as a DeviceError."""

import contextlib
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda.geometry import Specs
from quabimo_gpu.backends.cuda.source import KERNELS, kernel_source
from quabimo_gpu.support.errors import DeviceError, InputError

DeviceArray: TypeAlias = Any

_NO_DEVICE = 100  # cudaErrorNoDevice
_STUB_DRIVER = 34  # cudaErrorStubLibrary
_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation


class NoDeviceError(DeviceError):
    """There is no CuPy, or no GPU: nothing is wrong with this machine."""


class DeviceFullError(DeviceError):
    """Device memory ran out."""


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:600]}"


def _import_cupy() -> Any:
    try:
        import cupy
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise NoDeviceError(
                "CuPy is not installed; a GPU needs quabimo-gpu[cuda12] or quabimo-gpu[cuda13]"
            ) from None
        raise DeviceError(f"CuPy does not import ({_described(error)})") from error
    return cupy


def count_devices() -> int:
    """The number of visible GPUs, which is at least 1."""
    runtime = _import_cupy().cuda.runtime
    try:
        count = runtime.getDeviceCount()
    except Exception as error:
        status = getattr(error, "status", None)
        # A missing driver and one that is too old have the same status.
        with contextlib.suppress(Exception):
            status = status if runtime.driverGetVersion() else _STUB_DRIVER
        if status == _STUB_DRIVER:
            raise NoDeviceError("no NVIDIA driver is installed") from None
        if status != _NO_DEVICE:
            raise DeviceError(f"CUDA does not start ({_described(error)})") from error
        count = 0
    if not count:
        raise NoDeviceError("no CUDA device is visible")
    return count


class Device:
    """One GPU, numbered among the visible ones, with the kernels."""

    def __init__(self, number: int) -> None:
        count = count_devices()
        if number >= count:
            raise InputError(f"device must be below {count}, the number of GPUs, not {number}")
        self.number = number
        self._cupy = cupy = _import_cupy()
        with self._current():
            found = cupy.cuda.runtime.getDeviceProperties(number)
            self.specs = Specs(
                found["name"].decode(errors="replace"),
                found["multiProcessorCount"],
                found["maxThreadsPerMultiProcessor"],
                found["regsPerMultiprocessor"],
                found["sharedMemPerMultiprocessor"],
                found["totalGlobalMem"],
            )
            source = kernel_source()
            self._kernels = {name: cupy.RawKernel(source, name) for name in KERNELS}

    def free_bytes(self) -> int:
        """The memory left, once CuPy has handed back what it holds unused."""
        self.release()
        with self._current():
            return self._cupy.cuda.runtime.memGetInfo()[0]

    def release(self) -> None:
        """Hand unused memory back to the driver, for other processes."""
        with self._current():
            self._cupy.get_default_memory_pool().free_all_blocks()

    def empty(self, cells: int, dtype: Any = np.int32) -> DeviceArray:
        """A new array on the device."""
        with self._current():
            return self._cupy.empty(cells, dtype)

    def upload(self, array: NDArray[Any]) -> DeviceArray:
        """A flat copy on the device."""
        copy = self.empty(array.size, array.dtype)
        self.write(copy, array)
        return copy

    def write(self, target: DeviceArray, array: NDArray[Any]) -> None:
        """Copy a host array to a device array of its size."""
        with self._current():
            flat = array.ravel()
            target.set(flat)
            # The copy is asynchronous, and the caller may change or drop the array.
            self._cupy.cuda.get_current_stream().synchronize()

    def read(self, array: DeviceArray) -> NDArray[Any]:
        """A copy on the host, once all launches have ended. Their errors surface here."""
        with self._current():
            return array.get()

    def launch(self, kernel: str, blocks: int, threads: int, shared: int, *arguments: Any) -> None:
        """Start a kernel, with `shared` bytes a block. Numbers are passed as 32-bit ints."""
        assert blocks > 0, "CuPy would run one block"
        typed = tuple(np.int32(a) if isinstance(a, int) else a for a in arguments)
        with self._current():
            self._kernels[kernel]((blocks,), (threads,), typed, shared_mem=shared)

    @contextlib.contextmanager
    def _current(self) -> Iterator[None]:
        """Make this the thread's device, and give back any other that the caller was using.

        `with cupy.cuda.Device` always goes back to GPU 0: that opens it, or fails if it is busy.
        """
        cuda = self._cupy.cuda
        try:
            before = cuda.runtime.getDevice() if cuda.driver.ctxGetCurrent() else self.number
            cuda.runtime.setDevice(self.number)
            try:
                yield
            finally:
                if before != self.number:
                    cuda.runtime.setDevice(before)
        except Exception as error:
            if isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY:
                raise DeviceFullError(f"GPU {self.number} is out of memory ({error})") from None
            raise DeviceError(f"GPU {self.number} failed ({_described(error)})") from error
