"""Finding and opening GPUs. Any failure of CuPy comes out as a DeviceError."""

import contextlib
from collections.abc import Iterator
from typing import Any

from quabimo_gpu.backends.cuda.geometry import Specs
from quabimo_gpu.backends.cuda.source import KERNELS, kernel_source
from quabimo_gpu.backends.cuda.turns import Turns
from quabimo_gpu.search.protocol import DeviceFullError
from quabimo_gpu.support.errors import DeviceError, InputError, NoDeviceError

_NO_DEVICE = 100  # cudaErrorNoDevice
_STUB_DRIVER = 34  # cudaErrorStubLibrary
_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation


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
        self.cupy = cupy = _import_cupy()
        self.turns = Turns()
        with self.current(), self.translating():
            found = cupy.cuda.runtime.getDeviceProperties(number)
            self.specs = Specs(
                found["name"].decode(errors="replace"),
                found["multiProcessorCount"],
                found["maxThreadsPerMultiProcessor"],
                found["regsPerMultiprocessor"],
                found["sharedMemPerMultiprocessor"],
                found["totalGlobalMem"],
            )
            self.title = f"GPU {number} ({self.specs.name})"
            source = kernel_source()
            self.kernels = {name: cupy.RawKernel(source, name) for name in KERNELS}

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """Make this the thread's device, and give back any other that the caller was using.

        `with cupy.cuda.Device` always goes back to GPU 0: that opens it, or fails if it is busy.
        """
        cuda = self.cupy.cuda
        with self.translating():
            before = cuda.runtime.getDevice() if cuda.driver.ctxGetCurrent() else self.number
            cuda.runtime.setDevice(self.number)
        try:
            yield
        finally:
            if before != self.number:
                with self.translating():
                    cuda.runtime.setDevice(before)

    @contextlib.contextmanager
    def translating(self) -> Iterator[None]:
        """For calls to CuPy."""
        try:
            yield
        except Exception as error:
            raise self.failure(error) from error

    def failure(self, error: Exception) -> DeviceError:
        """What an error of CuPy's means."""
        if isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY:
            return DeviceFullError(f"GPU {self.number} is out of memory ({error})")
        return DeviceError(f"GPU {self.number} failed ({_described(error)})")
