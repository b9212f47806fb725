"""The emulated GPU is no kinder than a real one, and stays within its test."""

import contextlib
import importlib
import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.backends.cuda.device import Device
from quabimo_gpu.backends.cuda.stream import Stream
from quabimo_gpu.search.protocol import DeviceFullError
from tests.emulator.gpu import Misuse


@pytest.fixture
def gpu(emulate):
    gpu = emulate()
    gpu.devices = 2
    return gpu


@contextlib.contextmanager
def stream_of(number):
    with (device := Device(number)).current(), (stream := Stream(device)).current():
        yield stream


@contextlib.contextmanager
def refused(gpu, message):
    with pytest.raises(Misuse, match=message):
        yield
    assert len(gpu.misuses) == 1
    gpu.misuses.clear()


def launch(stream):
    """A kernel with nothing to do."""
    stream.launch("copy_pieces", 1, 32, 0, stream.upload(np.zeros(4, np.int64)))


def test_launches_are_checked_against_the_compiled_signature(gpu):
    with stream_of(0) as stream:
        ints, longs = stream.empty(8), stream.empty(8, np.int64)
        for arguments in ((), (ints,), (longs, longs), (np.zeros(8, np.int64),), (1,)):
            with refused(gpu, "copy_pieces takes"):
                stream.launch("copy_pieces", 1, 32, 0, *arguments)
        with refused(gpu, "strides"):
            stream.launch("copy_pieces", 1, 32, 0, longs[::2])
        kernel = stream.device.kernels["copy_pieces"]
        for blocks, threads, shared in ((0, 32, 0), (1, 288, 0), (1, 32, 48 * 1024 + 4)):
            with refused(gpu, "bad geometry"):
                kernel((blocks,), (threads,), (longs,), shared_mem=shared)


def test_queued_work_runs_as_late_as_it_may(gpu):
    with stream_of(0) as stream:
        mirror, early = stream.mirror(4), gpu.cupy.cuda.Event(block=True)
        mirror.host[:] = 1
        stream.send(mirror, 4)
        mirror.host[:] = 2
        early.record()
        early.synchronize()
        early.record()
        stream.fetch(mirror, 4)
        early.synchronize()
        assert set(mirror.host) == {0x7D7D7D7D}
        stream.wait()
        assert set(mirror.host) == {2}


def test_memory_from_the_pool_is_poisoned_and_has_exact_bounds(gpu):
    with stream_of(0) as stream:
        address = stream.upload(np.zeros(4, np.int32)).data.ptr
        stream.wait()
        array, mirror = stream.empty(4), stream.mirror(5)
        assert (array.data.ptr, set(stream.read(array))) == (address, {0x7B7B7B7B})
        with refused(gpu, "outside the arrays"):
            stream.send(mirror._replace(device=array), 5)


def test_host_memory_must_be_pinned_until_the_copy_has_run(gpu):
    with stream_of(0) as stream:
        mirror, unpinned = stream.mirror(8), np.zeros(8, np.int32)
        with refused(gpu, "not pinned"):
            stream.send(mirror._replace(address=unpinned.ctypes.data), 8)
        stream.send(mirror, 8)
        mirror = mirror._replace(host=None)
        with refused(gpu, "not pinned"):
            stream.wait()


def test_the_wrong_device_and_the_default_stream_are_refused(gpu):
    with refused(gpu, "no device was chosen"):
        gpu.cupy.empty(4)
    with stream_of(1) as other:
        mirror = other.mirror(4, np.int64)
    with stream_of(0) as stream:
        with refused(gpu, "another device"):
            stream.launch("copy_pieces", 1, 32, 0, mirror.device)
        with refused(gpu, "arrays of this device"):
            stream.fetch(mirror, 4)
        with refused(gpu, "another device"):
            other.wait()
    with refused(gpu, "default stream"):
        stream.empty(4)


def test_a_wait_that_would_spin_is_refused(gpu):
    cuda = gpu.cupy.cuda
    with stream_of(0):
        (event := cuda.Event()).record()
        for waiter in (event, cuda.get_current_stream(), cuda.Device()):
            with refused(gpu, "would spin"):
                waiter.synchronize()


def test_memory_runs_out_in_cupys_pool(gpu):
    gpu.memory = 4096
    with stream_of(0) as stream:
        with pytest.raises(DeviceFullError) as caught:
            stream.empty(2000)
        assert isinstance(caught.value.__cause__, gpu.cupy.cuda.memory.OutOfMemoryError)


@pytest.mark.parametrize("cells", [0, 1.5], ids=["refused here", "refused by CuPy"])
def test_a_misuse_that_is_swallowed_still_fails(gpu, cells):
    with stream_of(0) as stream, contextlib.suppress(Misuse, qb.DeviceError):
        stream.empty(cells)
    with pytest.raises(AssertionError), gpu:
        pass
    gpu.misuses.clear()


def hold_device_1(gpu, pool):
    """Returns the future of a launch that takes a minute, once it is queued."""

    def slow():
        with stream_of(1) as stream:
            launch(stream)
            stream.wait()

    gpu.delay[1], future = 60, pool.submit(slow)
    while not (gpu.launches or future.done()):
        time.sleep(0.01)
    return future


def test_a_slow_device_holds_up_no_other_and_closing_wakes_it(gpu):
    with ThreadPoolExecutor(1) as pool:
        slow, gpu.delay[0] = hold_device_1(gpu, pool), 0.05
        with stream_of(0) as stream:
            stream.timed_launch("copy_pieces", 1, 32, 0, stream.upload(np.zeros(4, np.int64)))
            stream.wait()
            assert stream.seconds() >= 0.05
        assert not slow.done()
        gpu.close()
        assert isinstance(slow.exception(10), qb.DeviceError)


def test_a_thread_that_outlives_its_gpu_cannot_touch_the_next(gpu, emulate):
    go, errors = threading.Event(), []

    def late():
        go.wait()
        try:
            Device(0)
        except qb.DeviceError as error:
            errors.append(error)

    with stream_of(0) as old:
        (thread := threading.Thread(target=late)).start()
    following = emulate()
    go.set()
    thread.join()
    assert (len(errors), following.opened) == (1, set())
    with pytest.raises(qb.DeviceError), old.current():
        old.wait()
    del old
    with stream_of(0) as stream:
        launch(stream)
        stream.wait()


def test_closing_before_any_call_gives_only_a_device_error(emulate):
    for last in itertools.count():
        gpu, counter = emulate(), itertools.count()

        def calls(*call, gpu=gpu, counter=counter, last=last, make=gpu.calls):
            if next(counter) == last:
                gpu.close()
            return make(*call)

        gpu.calls = calls
        with contextlib.suppress(qb.DeviceError), stream_of(0) as stream:
            launch(stream)
            stream.close()
        if not gpu.closed:
            break
    assert last > 30


def test_cupy_is_hidden_again():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("cupy")
