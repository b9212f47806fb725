"""The little of CuPy that the back end uses. It refuses much that CuPy would let through."""

import struct
import threading
import weakref
from types import SimpleNamespace

import numpy as np

from quabimo_gpu.backends.cuda.source import kernel_source
from tests.emulator import machine


class Misuse(BaseException):
    """A fault of the launch code. No Exception, so that no fallback can hide it."""


def require(condition, message):
    if not condition:
        raise Misuse(message)


class CUDARuntimeError(RuntimeError):
    def __init__(self, status, text=""):
        super().__init__(f"status {status}: {text}")
        self.status = status


class OutOfMemoryError(MemoryError):
    pass


class Array:
    """Flat device memory. It has no arithmetic, and NumPy cannot see into it."""

    def __init__(self, cupy, address, size, dtype, base=None):
        self._cupy, self._base = cupy, base
        self.address, self.size, self.dtype = address, size, np.dtype(dtype)
        self.device = base.device if base else cupy.current_device()

    def __array__(self, *_, **__):
        raise Misuse("a device array was used as a host array")

    def __getitem__(self, part):
        require(isinstance(part, slice) and part.step is None, "only contiguous slices")
        start, stop = part.start or 0, part.stop
        require(0 <= start < stop <= self.size, f"{part} is not within {self.size} cells")
        at = self.address + start * self.dtype.itemsize
        return Array(self._cupy, at, stop - start, self.dtype, self)

    def set(self, array):
        require(type(array) is np.ndarray and array.flags.c_contiguous, "not a contiguous array")
        require((array.shape, array.dtype) == ((self.size,), self.dtype), "wrong shape or type")
        require(self.device == self._cupy.current_device(), "the array is on another device")
        self._cupy.traffic.append(("up", array.nbytes))
        self._cupy.send(machine.WRITE, self.address, array.nbytes, data=array.tobytes())

    def get(self):
        size = self.size * self.dtype.itemsize
        self._cupy.traffic.append(("down", size))
        data = self._cupy.send(machine.READ, self.address, size, reply=size)
        return np.frombuffer(data, self.dtype).copy()


class StandIn:
    """Goes into `sys.modules` as "cupy". Tests may change its public attributes."""

    ndarray = Array  # SciPy looks for it

    def __init__(self, order="forward", flags=machine.PLAIN, edit=lambda source: source):
        self.order = order
        self.devices = 1
        self.multiprocessors = 1
        self.memory = 2**30  # what can be allocated
        self.claimed_memory = 2**30  # what the device says that it has
        self.launches_left = None  # until a fault
        self.watchdog = 60  # seconds
        self.launches = []
        self.traffic = []
        self.allocated = 0
        self.opened = set()
        self._source = kernel_source()
        self._machine = machine.Machine(edit(self._source), flags)
        self._lock = threading.RLock()
        self._local = threading.local()
        self._unused = []
        runtime = SimpleNamespace(
            getDeviceCount=lambda: self.devices,
            getDevice=self.current_device,
            setDevice=self._set_device,
            driverGetVersion=lambda: 12090,
            getDeviceProperties=self._properties,
            memGetInfo=lambda: (self.claimed_memory - self.allocated, self.claimed_memory),
        )
        driver = SimpleNamespace(ctxGetCurrent=lambda: int(hasattr(self._local, "device")))
        stream = SimpleNamespace(synchronize=lambda: self.send(machine.ALLOCATE, 0, 0, reply=8))
        self.cuda = SimpleNamespace(
            runtime=runtime, driver=driver, get_current_stream=lambda: stream
        )

    def close(self):
        self._machine.close()

    def send(self, *numbers, **options):
        try:
            with self._lock:
                return self._machine.send(*numbers, **options)
        except machine.MachineError as error:
            raise CUDARuntimeError(700, str(error)) from None

    def current_device(self):
        require(getattr(self._local, "device", None) is not None, "no device was chosen")
        return self._local.device

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=self._free_unused)

    def empty(self, shape, dtype):
        require(type(shape) is int and shape > 0, f"bad size {shape!r}")
        size = shape * np.dtype(dtype).itemsize
        self._free_unused()
        if self.allocated + size > self.memory:
            raise OutOfMemoryError(f"cannot allocate {size} bytes")
        (address,) = struct.unpack("q", self.send(machine.ALLOCATE, 0, size, reply=8))
        self.allocated += size
        array = Array(self, address, shape, dtype)
        weakref.finalize(array, self._unused.append, (address, size))
        return array

    def RawKernel(self, code, name):
        require(code == self._source, "not the source that the emulator was built from")
        require(name in self._machine.signatures, f"no kernel {name}")
        return lambda grid, block, args, *, shared_mem=0: self._launch(
            name, grid, block, args, shared_mem
        )

    def _launch(self, name, grid, block, args, shared):
        (blocks,), (threads,), signature = grid, block, self._machine.signatures[name]
        require(
            type(args) is tuple and {type(blocks), type(threads), type(shared)} == {int}, "types"
        )
        require(blocks > 0 and 0 < threads <= 256 and 0 <= shared <= 48 * 1024, "bad geometry")
        given = [
            f"{a.dtype}*" if isinstance(a, Array) else type(a).__name__.replace("ndarray", "host")
            for a in args
        ]
        require(given == signature, f"{name} takes {signature}, not {given}")
        devices = {a.device for a in args if isinstance(a, Array)}
        require(devices == {self.current_device()}, "an array is on another device")
        self.launches.append(
            SimpleNamespace(
                kernel=name, blocks=blocks, threads=threads, shared=shared, device=devices.pop()
            )
        )
        if self.launches_left is not None:
            self.launches_left -= 1
            if self.launches_left < 0:
                self.close()
        number = list(self._machine.signatures).index(name)
        order = machine.ORDERS.index(self.order)
        values = [a.address if isinstance(a, Array) else int(a) for a in args]
        self.send(machine.LAUNCH, number, blocks, threads, shared, order, self.watchdog, *values)

    def _free_unused(self):
        with self._lock:
            while self._unused:
                address, size = self._unused.pop()
                self.allocated -= size
                self.send(machine.FREE, address, size)

    def _set_device(self, number):
        require(0 <= number < self.devices, f"no device {number}")
        self._local.device = number
        self.opened.add(number)

    def _properties(self, number):
        return {
            "name": b"Emulator",
            "multiProcessorCount": self.multiprocessors,
            "maxThreadsPerMultiProcessor": 1536,
            "regsPerMultiprocessor": 65536,
            "sharedMemPerMultiprocessor": 102400,
            "totalGlobalMem": self.claimed_memory,
        }
