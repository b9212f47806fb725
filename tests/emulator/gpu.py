"""Emulated GPUs beneath the real CuPy. They refuse much that CuPy and CUDA would let through.

    with EmulatedGpu() as gpu:  # before anything has imported CuPy
        gpu.devices, gpu.delay[1] = 2, 0.05
        qb.null_test(web, backend="cuda")

CuPy's pools, streams, events, compiler call and packing of arguments are its own. Memory and
kernels are the emulator's. Whatever is queued on a stream runs as late as CUDA allows: when the
host waits for it. Until then the pinned target of a copy holds poison, and the source of one has
not been read.
"""

import atexit
import ctypes
import functools
import importlib.machinery
import importlib.util
import itertools
import os
import sys
import threading
import weakref
from collections import Counter
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from quabimo_gpu.backends.cuda import check
from quabimo_gpu.backends.cuda.source import kernel_source
from tests.emulator import hooks, machine
from tests.emulator.card import Card, Event, Stream, is_within

CUBINS = Path(__file__).parents[2] / "build" / "cubins"  # CuPy's disk cache, for all processes
MOST_DEVICES = 8

_OUT_OF_MEMORY, _UNLOADING, _ILLEGAL_ADDRESS = 2, 4, 700  # CUDA's statuses
_TO_DEVICE, _TO_HOST = 1, 2
_NON_BLOCKING, _BLOCKING_SYNC, _NO_TIMING = 1, 1, 2  # flags of a stream, and two of an event
_CAPABILITY = {75: 8, 76: 9}  # by attribute: sm_89

# CuPy's objects outlive the GPU that made them, so these are for the whole process.
_handles = {}
_next_handle = itertools.count(1000).__next__
_host_blocks = {}  # by address
_pools = []  # never dropped: one would free addresses that a later GPU has given out again
_installed = None
_left_behind = weakref.WeakKeyDictionary()  # the closed GPU of each thread that outlived one


class Misuse(BaseException):
    """A fault of the launch code. No Exception, so that no fallback takes it for the GPU's."""


class Launch(NamedTuple):
    kernel: str
    blocks: int
    threads: int
    shared: int
    device: int
    stream: int


class EmulatedGpu:
    """Making one puts it in the place of any earlier one. Its public attributes may be changed.

    Once it is closed, every call gives a CUDA error. That lasts for the threads that began in its
    time, so they cannot disturb the next.
    """

    def __init__(self, order="forward", flags=machine.PLAIN, edit=lambda source: source):
        global _installed
        self.order = order
        self.devices = 1
        self.multiprocessors = 1
        self.memory = 2**30  # what can be allocated on each
        self.claimed_memory = 2**30  # what each says that it has
        self.start_status = 0  # the error of counting the devices
        self.launches_left = {}  # by device, until a fault
        self.delay = {}  # by device, the seconds that each launch takes longer
        self.watchdog = 60  # seconds
        self.launches = []
        self.traffic = []
        self.opened = set()
        self.misuses = []  # also those whose exception was lost
        self.closed = False

        source = edit(kernel_source())
        self.cards = [
            Card(number, lambda: machine.Machine(source, flags)) for number in range(MOST_DEVICES)
        ]
        self.calls = Calls(self)
        self.cupy = sys.modules["cupy"] = cupy = _load_cupy()
        if _installed:
            _installed.close()
        self._older_threads = set(threading.enumerate())
        cupy._default_memory_pool = self.pool = cupy.cuda.MemoryPool()
        cupy._default_pinned_memory_pool = self.pinned_pool = cupy.cuda.PinnedMemoryPool()
        _pools.append(self.pool)
        _installed = self
        check._probe.cache_clear()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
        assert not self.misuses, self.misuses

    def close(self):
        if not self.closed:
            self.closed = True
            for thread in set(threading.enumerate()) - self._older_threads:
                _left_behind[thread] = self
            for card in self.cards:
                card.close()
            self.pinned_pool.free_all_blocks()

    @property
    def allocated(self):
        """Bytes by device, with those that lie unused in CuPy's pool."""
        return Counter({card.number: card.allocated for card in self.cards})

    def barriers(self):
        """The block-wide ones that device 0 has passed."""
        return self.cards[0].barriers()

    def require(self, condition, message):
        if self.closed:
            raise self.error(_UNLOADING)
        if not condition:
            self.misuses.append(message)
            raise Misuse(message)

    def error(self, status, detail=""):
        error = self.cupy.cuda.runtime.CUDARuntimeError(status)
        error.args = (f"{error} {detail}".strip(),)
        return error


class Calls:
    """CUDA's, by their names in CuPy, and then the checks of what CuPy does not pass down."""

    # Destructors make the first, so those never fail and never wait. Nor can the making of a
    # stream fail, since CuPy's destructor would then raise, in whichever test is running.
    UNFAILING = frozenset(
        {"getDevice", "free", "freeHost", "streamDestroy", "eventDestroy", "moduleUnload"}
        | {"streamCreateWithFlags", "streamCreateWithPriority"}
    )

    def __init__(self, gpu):
        self._gpu, self._require = gpu, gpu.require
        self._thread = threading.local()
        self._pinned = {}  # the sizes of the pinned arrays, by address

    def __call__(self, name, *arguments):
        if name not in self.UNFAILING:
            self._require(hasattr(self, name), f"{name} is not emulated")
        try:
            return getattr(self, name)(*arguments)
        except machine.MachineError as error:
            raise self._gpu.error(_ILLEGAL_ADDRESS, error) from None

    def _card(self):
        self._require(self.ctxGetCurrent(), "no device was chosen")
        return self._gpu.cards[self.getDevice()]

    def _own(self, handle):
        """A stream or an event, which must be of the thread's device."""
        self._require(handle in _handles, "the default stream, or a destroyed handle")
        found = _handles[handle]
        if found.card.closed.is_set():
            raise self._gpu.error(_UNLOADING)
        self._require(found.card is self._card(), "a stream or event of another device")
        return found

    def driverGetVersion(self):
        return 12090

    runtimeGetVersion = driverGetVersion

    def getDeviceCount(self):
        if self._gpu.start_status:
            raise self._gpu.error(self._gpu.start_status)
        return self._gpu.devices

    def getDevice(self):
        return getattr(self._thread, "device", 0)

    def setDevice(self, number):
        self._require(0 <= number < self._gpu.devices, f"no device {number}")
        self._thread.device = number
        self._gpu.opened.add(number)

    def ctxGetCurrent(self):
        return int(hasattr(self._thread, "device"))

    def _ensure_context(self):
        self._card()

    def deviceGetAttribute(self, attribute, number):
        return _CAPABILITY[attribute]

    def getDeviceProperties(self, number):
        return {
            "name": b"Emulator",
            "multiProcessorCount": self._gpu.multiprocessors,
            "maxThreadsPerMultiProcessor": 1536,
            "regsPerMultiprocessor": 65536,
            "sharedMemPerMultiprocessor": 102400,
            "totalGlobalMem": self._gpu.claimed_memory,
        }

    def memGetInfo(self):
        return max(0, self._gpu.claimed_memory - self._card().allocated), self._gpu.claimed_memory

    def malloc(self, size):
        if address := self._card().allocate(size, self._gpu.memory):
            return address
        raise self._gpu.error(_OUT_OF_MEMORY)

    def free(self, address):
        if address in (card := self._gpu.cards[self.getDevice()]).blocks:
            card.free(address)

    def hostAlloc(self, size, flags):
        self._card()
        block = np.empty(size, np.uint8)
        _host_blocks[block.ctypes.data] = block
        return block.ctypes.data

    def freeHost(self, address):
        del _host_blocks[address]

    def memcpyAsync(self, to, source, size, kind, handle):
        stream = self._own(handle)
        self._require(kind in (_TO_DEVICE, _TO_HOST), "a copy within one side of the bus")
        card, (device, host) = stream.card, (to, source) if kind == _TO_DEVICE else (source, to)
        self._require(is_within(card.arrays, device, size), "outside the arrays of this device")

        def pinned():
            self._require(is_within(self._pinned, host, size), "host memory that is not pinned")
            return host

        def up():
            card.send(machine.WRITE, device, size, data=ctypes.string_at(pinned(), size))

        def down():
            data = card.send(machine.READ, device, size, reply=size)
            ctypes.memmove(pinned(), data, size)

        pinned()
        if kind == _TO_HOST:
            ctypes.memset(host, 0x7D, size)
        self._gpu.traffic.append(("up" if kind == _TO_DEVICE else "down", size))
        stream.queue.append(up if kind == _TO_DEVICE else down)

    def streamCreateWithFlags(self, flags):
        if not (flags & _NON_BLOCKING and self.ctxGetCurrent()):
            self._gpu.misuses.append("a blocking stream, or one of no chosen device")
        return _new_handle(Stream(self._gpu.cards[self.getDevice()]))

    def streamCreateWithPriority(self, flags, priority):
        return self.streamCreateWithFlags(flags)

    def streamIsCapturing(self, handle):
        return 0

    def streamSynchronize(self, *_):
        self._require(False, "this wait would spin")

    deviceSynchronize = streamSynchronize

    def streamDestroy(self, handle):
        del _handles[handle]

    eventDestroy = moduleUnload = streamDestroy

    def eventCreateWithFlags(self, flags):
        blocks, is_timed = bool(flags & _BLOCKING_SYNC), not flags & _NO_TIMING
        return _new_handle(Event(self._card(), blocks, is_timed))

    def eventRecord(self, handle, stream):
        event = self._own(handle)
        event.stream, event.moment = self._own(stream), (moment := [])
        card = event.card

        def happen():
            card.barriers()
            moment.append(perf_counter())

        event.stream.queue.append(happen)

    def eventSynchronize(self, handle):
        event = self._own(handle)
        self._require(event.blocks, "this wait would spin")
        self._require(event.stream, "an event that was never recorded")
        event.stream.run_until(lambda: event.moment)

    def eventElapsedTime(self, *handles):
        start, end = map(self._own, handles)
        self._require(start.is_timed and end.is_timed, "an event without timing")
        self._require(start.moment and end.moment, "the events have not both happened")
        return 1000 * (end.moment[0] - start.moment[0])

    def moduleLoadData(self, image):
        return _new_handle((self._card().number, image))

    def moduleGetFunction(self, module, name):
        number, image = _handles[module]
        self._require(f"\0{name}\0".encode() in image, f"NVRTC made no kernel {name}")
        return _new_handle((number, name))

    def launchKernel(self, function, blocks, _y, _z, threads, _ty, _tz, shared, handle, packed, _):
        gpu, stream, (number, name) = self._gpu, self._own(handle), _handles[function]
        card = stream.card
        self._require(number == card.number, "a kernel of another device")
        signatures = card.machine().signatures
        places = (ctypes.c_void_p * len(signatures[name])).from_address(packed)
        values = [
            (ctypes.c_int32 if kind == "int32" else ctypes.c_int64).from_address(place).value
            for kind, place in zip(signatures[name], places, strict=True)
        ]
        shape = list(signatures).index(name), blocks, threads, shared
        order = machine.ORDERS.index(gpu.order)

        def run():
            card.send(machine.LAUNCH, *shape, order, gpu.watchdog, *values)
            if seconds := gpu.delay.get(number):
                card.closed.wait(seconds)

        gpu.launches.append(Launch(name, blocks, threads, shared, number, handle))
        if number in gpu.launches_left:
            gpu.launches_left[number] -= 1
            if gpu.launches_left[number] < 0:
                stream.queue.append(card.machine().kill)
        stream.queue.append(run)

    def check_launch(self, name, grid, block, arguments, shared):
        """CuPy checks no type, and runs one block for a grid of none."""
        card, array = self._card(), self._gpu.cupy.ndarray
        most = 32 if name.endswith("_warp") else 256
        fits = len(grid) == len(block) == 1 and grid[0] > 0 and 0 < block[0] <= most
        self._require(fits and 0 <= shared <= 48 * 1024, "bad geometry")
        wanted = card.machine().signatures.get(name)
        given = [f"{a.dtype}*" if isinstance(a, array) else type(a).__name__ for a in arguments]
        self._require(given == wanted, f"{name} takes {wanted}, not {given}")
        arrays = [each for each in arguments if isinstance(each, array)]
        self._require(all(each.flags.c_contiguous for each in arrays), "an array with strides")
        devices = {each.data.device_id for each in arrays}
        self._require(devices <= {card.number}, "an array of another device")

    def lend(self, size):
        """From CuPy's pool, whose reuse and rounding would hide stale contents and overruns."""
        cuda, card = self._gpu.cupy.cuda, self._card()
        self._require(size > 0, "an empty array")
        self._own(cuda.get_current_stream().ptr)
        loan = _Loan(card, self._gpu.pool.malloc(size + 1), size)  # the byte parts it from the next
        return cuda.MemoryPointer(cuda.UnownedMemory(loan.address, size, loan, card.number), 0)

    def lend_pinned(self, size):
        self._require(size > 0, "an empty array")
        pointer = self._gpu.pinned_pool.malloc(size)
        ctypes.memset(pointer.ptr, 0x7E, min(size, 4096))
        self._pinned[pointer.ptr] = size
        weakref.finalize(pointer.mem, self._pinned.pop, pointer.ptr)
        return pointer


class _Loan:
    """Poisons an array's memory before the pool has it back."""

    def __init__(self, card, pointer, size):
        self._card, self._pointer, self.address = card, pointer, pointer.ptr
        card.lend(self.address, size)

    def __del__(self):
        self._card.take_back(self.address)


def _new_handle(thing):
    _handles[handle := _next_handle()] = thing
    return handle


def gpu_of_this_thread():
    return _left_behind.get(threading.current_thread(), _installed)


def _call(name, *arguments):
    return gpu_of_this_thread().calls(name, *arguments)


def _call_from_cython(name, *arguments):
    # CuPy sizes its tables by this once for each thread, and later GPUs may be more.
    return MOST_DEVICES if name == "getDeviceCount" else _call(name, *arguments)


@functools.cache
def _load_cupy():
    hooks.redirect(_call_from_cython, _call)
    atexit.register(lambda: _installed and _installed.close())
    os.environ["CUPY_CACHE_DIR"] = str(CUBINS)
    spec = importlib.machinery.PathFinder.find_spec("cupy")  # past the finder that hides it
    cupy = sys.modules["cupy"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(cupy)
    # Hypothesis touches every module, and these would then load while CuPy is hidden.
    for name, module in list(sys.modules.items()):
        if name.startswith("cupy") and type(module).__name__ == "_LazyModule":
            del sys.modules[name]
    cupy.cuda.set_allocator(functools.partial(_call, "lend"))
    cupy.cuda.set_pinned_memory_allocator(functools.partial(_call, "lend_pinned"))
    cupy.RawKernel = _checked(cupy.RawKernel)
    return cupy


def _checked(raw_kernel):
    import fcntl  # not on Windows, where the tests load this file too

    source, compiled = kernel_source(), []

    class CheckedKernel(raw_kernel):
        def __call__(self, grid, block, args, *, shared_mem=0):
            _call("check_launch", self.name, grid, block, args, shared_mem)
            gpu_of_this_thread().require(self.code == source, "not the emulator's source")
            if not compiled:
                with open(CUBINS / "lock", "w") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX)  # the others then find it on disk
                    compiled.append(self.kernel)
            super().__call__(grid, block, args, shared_mem=shared_mem)

    return CheckedKernel
