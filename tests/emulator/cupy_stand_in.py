"""The little of CuPy that the back end uses. It refuses much that CuPy would let through.

Whatever is queued on a stream runs as late as CUDA allows: when the host waits for it. Until then
the pinned target of a copy holds poison, and the source of one has not been read.
"""

import contextlib
import struct
import threading
import weakref
from collections import Counter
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


class MemoryPointer:
    def __init__(self, cupy, device, ptr, room):
        self._cupy, self.device_id, self.ptr, self._room = cupy, device, ptr, room

    def __add__(self, offset):
        require(type(offset) is int and 0 <= offset < self._room, "outside the array")
        return MemoryPointer(self._cupy, self.device_id, self.ptr + offset, self._room - offset)

    def copy_from_host_async(self, mem, size, stream):
        self._check("up", mem, size, stream)
        stream.queue.append(
            lambda: stream.send(machine.WRITE, self.ptr, size, data=self._host(mem, size).tobytes())
        )

    def copy_to_host_async(self, mem, size, stream):
        self._check("down", mem, size, stream)
        self._host(mem, size)[:] = 0x7D

        def copy():
            data = stream.send(machine.READ, self.ptr, size, reply=size)
            self._host(mem, size)[:] = np.frombuffer(data, np.uint8)

        stream.queue.append(copy)

    def _check(self, way, mem, size, stream):
        require(type(mem) is type(size) is int and 0 < size <= self._room, "outside the array")
        require(self.device_id == stream.device_id == self._cupy.current_device(), "wrong device")
        self._cupy.traffic.append((way, size))

    def _host(self, mem, size):
        for start, pinned in list(self._cupy.pinned.items()):
            if start <= mem <= start + len(pinned) - size:
                return np.frombuffer(pinned, np.uint8, size, mem - start)
        raise Misuse("the host memory is not pinned, or has been freed")


class Array:
    """Flat device memory. It has no arithmetic, and NumPy cannot see into it."""

    def __init__(self, data, size, dtype):
        self.data, self.size, self.dtype = data, size, np.dtype(dtype)

    def __array__(self, *_, **__):
        raise Misuse("a device array was used as a host array")


class Stream:
    def __init__(self, cupy):
        self._cupy, self.device_id, self.queue = cupy, cupy.current_device(), []

    def __enter__(self):
        require(self.device_id == self._cupy.current_device(), "the stream of another device")
        self._cupy.streams().append(self)

    def __exit__(self, *_):
        self._cupy.streams().pop()

    def send(self, *numbers, **options):
        return self._cupy.send(self.device_id, *numbers, **options)

    def synchronize(self):
        with self._cupy.lock:
            queue, self.queue = self.queue, []
            self._cupy.free_unused()
            for operation in queue:
                operation()
            self.send(machine.BARRIERS, 0, 0, reply=8)


class StandIn:
    """Goes into `sys.modules` as "cupy". Tests may change its public attributes."""

    ndarray = Array  # SciPy looks for it

    def __init__(self, order="forward", flags=machine.PLAIN, edit=lambda source: source):
        self.order = order
        self.devices = 1
        self.multiprocessors = 1
        self.memory = 2**30  # what can be allocated on each
        self.claimed_memory = 2**30  # what each says that it has
        self.launches_left = {}  # by device, until a fault
        self.watchdog = 60  # seconds
        self.launches = []
        self.traffic = []
        self.allocated = Counter()  # by device
        self.opened = set()
        self.pinned = weakref.WeakValueDictionary()  # by address
        self.lock = threading.RLock()
        self._source = kernel_source()
        self._new_machine = lambda: machine.Machine(edit(self._source), flags)
        self._machines = {}
        self._local = threading.local()
        self._unused = []
        runtime = SimpleNamespace(
            getDeviceCount=lambda: self.devices,
            getDevice=self.current_device,
            setDevice=self._set_device,
            driverGetVersion=lambda: 12090,
            getDeviceProperties=self._properties,
            memGetInfo=self._memory,
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            driver=SimpleNamespace(ctxGetCurrent=lambda: int(hasattr(self._local, "device"))),
            Stream=lambda *, non_blocking: Stream(self),
            alloc_pinned_memory=self._pin,
        )

    def close(self):
        for each in self._machines.values():
            each.close()

    def machine(self, device):
        with self.lock:
            if device not in self._machines:
                self._machines[device] = self._new_machine()
            return self._machines[device]

    def send(self, device, *numbers, **options):
        try:
            with self.lock:
                return self.machine(device).send(*numbers, **options)
        except machine.MachineError as error:
            raise CUDARuntimeError(700, str(error)) from None

    def barriers(self):
        """The block-wide ones that device 0 has passed."""
        return struct.unpack("q", self.send(0, machine.BARRIERS, 0, 0, reply=8))[0]

    def current_device(self):
        require(getattr(self._local, "device", None) is not None, "no device was chosen")
        return self._local.device

    def streams(self):
        """Those that this thread has entered."""
        return vars(self._local).setdefault("streams", [])

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda stream: self.free_unused())

    def empty(self, shape, dtype):
        require(type(shape) is int and shape > 0, f"bad size {shape!r}")
        require(self.streams(), "an array of the default stream")
        size, device = shape * np.dtype(dtype).itemsize, self.current_device()
        with self.lock:
            self.free_unused()
            if self.allocated[device] + size > self.memory:
                raise OutOfMemoryError(f"cannot allocate {size} bytes")
            (address,) = struct.unpack("q", self.send(device, machine.ALLOCATE, 0, size, reply=8))
            self.allocated[device] += size
        array = Array(MemoryPointer(self, device, address, size), shape, dtype)
        weakref.finalize(array, self._unused.append, (device, address, size))
        return array

    def free_unused(self):
        with self.lock:
            while self._unused:
                device, address, size = self._unused.pop()
                self.allocated[device] -= size
                with contextlib.suppress(CUDARuntimeError):
                    self.send(device, machine.FREE, address, size)

    def RawKernel(self, code, name):
        require(code == self._source, "not the source that the emulator was built from")
        require(name in self.machine(self.current_device()).signatures, f"no kernel {name}")
        return lambda grid, block, args, *, shared_mem=0: self._launch(
            name, grid, block, args, shared_mem
        )

    def _launch(self, name, grid, block, args, shared):
        require(self.streams(), "a launch on the default stream")
        stream, device = self.streams()[-1], self.current_device()
        (blocks,), (threads,), signatures = grid, block, self.machine(device).signatures
        require(
            type(args) is tuple and {type(blocks), type(threads), type(shared)} == {int}, "types"
        )
        most = 32 if name.endswith("a_warp") else 256
        require(blocks > 0 and 0 < threads <= most and 0 <= shared <= 48 * 1024, "bad geometry")
        given = [
            f"{a.dtype}*" if isinstance(a, Array) else type(a).__name__.replace("ndarray", "host")
            for a in args
        ]
        require(given == signatures[name], f"{name} takes {signatures[name]}, not {given}")
        devices = {a.data.device_id for a in args if isinstance(a, Array)}
        require(devices == {device, stream.device_id}, "an array is on another device")
        self.launches.append(
            SimpleNamespace(
                kernel=name,
                blocks=blocks,
                threads=threads,
                shared=shared,
                device=device,
                stream=stream,
            )
        )
        if device in self.launches_left:
            self.launches_left[device] -= 1
            if self.launches_left[device] < 0:
                stream.queue.append(self.machine(device).close)
        shape = list(signatures).index(name), blocks, threads, shared
        values = [a.data.ptr if isinstance(a, Array) else int(a) for a in args]
        order = machine.ORDERS.index(self.order)
        stream.queue.append(
            lambda: stream.send(machine.LAUNCH, *shape, order, self.watchdog, *values)
        )

    def _pin(self, size):
        require(type(size) is int and size > 0, f"bad size {size!r}")
        memory = np.empty(size, np.uint8)
        memory[:4096] = 0x7E
        self.pinned[memory.ctypes.data] = memory
        return memory

    def _memory(self):
        self.free_unused()
        return self.claimed_memory - self.allocated[self.current_device()], self.claimed_memory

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
