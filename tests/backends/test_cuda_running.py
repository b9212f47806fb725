"""Filling the device, short memory, failures and fallback."""

import json

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.backends import trial
from quabimo_gpu.backends.cuda import check, geometry
from quabimo_gpu.backends.cuda.device import Device
from quabimo_gpu.backends.select import choose_backend
from quabimo_gpu.cli.main import main
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.state import REPORT, lay_out
from quabimo_gpu.webs.links import links_of
from tests.emulator.cupy_stand_in import CUDARuntimeError, Misuse
from tests.reference import assert_well_formed, random_web

WEB = random_web(4, 20, 35)
SETTINGS = qb.Settings(seed=1, ladders=6, rungs=3, sweeps=2, steps=10_000)


@pytest.fixture
def gpu(emulate, monkeypatch):
    """An emulated GPU that has passed its probe. A busy machine does not split its launches."""
    monkeypatch.setattr(geometry, "LAUNCH_SECONDS", 1e9)
    stand_in = emulate()
    check.checked_device(0)
    stand_in.launches.clear()
    stand_in.traffic.clear()
    return stand_in


def blocks(gpu):
    return [launch.blocks for launch in gpu.launches if launch.kernel == "run_rounds"]


def assert_equals_the_cpu(mod):
    cpu = qb.compute_modules(mod.web, config=mod.settings, backend="cpu")
    assert (mod.members(), mod.course) == (cpu.members(), cpu.course)


def test_the_ladders_follow_from_the_device_and_are_recorded(emulate):
    gpu = emulate()
    gpu.multiprocessors = 3
    mod = qb.compute_modules(WEB, seed=1, effort=0.01)
    assert (mod.backend, "Emulator" in mod.backend_reason) == ("cuda", True)
    last = [launch for launch in gpu.launches if launch.kernel == "run_rounds"][-1]
    resident = 3 * (102_400 // (last.shared + 1024))
    assert (mod.settings.ladders, mod.settings.rungs, mod.settings.sweeps) == (resident // 6, 6, 16)
    assert last.blocks == 6 * mod.settings.ladders
    assert_equals_the_cpu(mod)


def test_a_round_without_a_new_best_moves_only_orders_and_scores(gpu):
    qb.compute_modules(WEB, config=SETTINGS, steps=50_000)
    assert gpu.traffic[-20:] == [("up", 18 * 2 * 4), ("down", 18 * REPORT * 4)] * 10
    assert set(blocks(gpu)) == {18}
    assert gpu.allocated == 0


def test_slow_launches_are_cut_shorter(gpu, monkeypatch):
    monkeypatch.setattr(geometry, "LAUNCH_SECONDS", 0)
    mod = qb.compute_modules(WEB, config=SETTINGS, steps=5000)
    assert len(blocks(gpu)) > 0.8 * mod.proposals / 18  # one step in each, after the first
    assert_equals_the_cpu(mod)


def test_the_pace_follows_the_clock():
    pace = geometry.Pace(lay_out(1000, 4000, 900), waves=1)
    paces = [pace.steps]
    for seconds in (0.001, 0.001, 0.1, 0.4, *[0] * 7):
        pace.adjust(seconds)
        paces.append(pace.steps)
    assert paces[:5] + paces[-1:] == [26, 52, 104, 104, 26, 900]


def test_steps_last_many_rounds_on_a_large_device(emulate):
    emulate().multiprocessors = 128
    choice, problem = choose_backend(qb.Settings()), pose(links_of(check.sample_web(100, 400)))
    for steps, ladders, sweeps in ((None, 96, 16), (1e9, 96, 16), (1e7, 31, 2), (1e4, 4, 2)):
        resolved = choice.resolve(qb.Settings(steps=steps), problem)
        assert (resolved.ladders, resolved.sweeps) == (ladders, sweeps)


def test_a_gpu_that_was_full_gets_another_chance(emulate):
    gpu = emulate()
    gpu.memory = 0
    with pytest.warns(qb.DeviceWarning, match="out of memory"):
        assert qb.compute_modules(WEB).backend == "cpu"
    gpu.memory = 2**30
    assert qb.compute_modules(WEB, steps=1).backend == "cuda"


@pytest.mark.parametrize("honest", [True, False])
def test_short_memory_means_smaller_batches(gpu, honest):
    gpu.memory = 50_000
    if honest:
        gpu.claimed_memory = gpu.memory
    mod = qb.compute_modules(WEB, config=SETTINGS, backend="cuda")
    assert max(blocks(gpu)) < 18
    assert_equals_the_cpu(mod)


def test_no_room_for_one_ladder(gpu):
    gpu.memory = 1000
    with pytest.raises(qb.DeviceError, match="out of memory"):
        qb.compute_modules(WEB, config=SETTINGS, backend="cuda")


def test_the_device_option(emulate):
    gpu = emulate()
    gpu.devices = 2
    assert qb.compute_modules(WEB, config=SETTINGS, steps=1, device=1).backend == "cuda"
    assert {launch.device for launch in gpu.launches} == gpu.opened == {1}
    gpu.cuda.runtime.setDevice(0)
    qb.compute_modules(WEB, config=SETTINGS, steps=1, device=1)
    assert gpu.current_device() == 0
    with pytest.raises(qb.InputError, match="device must be below 2"):
        qb.compute_modules(WEB, device=2)


def test_a_failure_in_mid_run_keeps_the_best_so_far(gpu):
    gpu.launches_left = 12
    with pytest.raises(qb.DeviceError, match="GPU 0 failed") as caught:
        qb.compute_modules(WEB, config=SETTINGS, backend="cuda")
    mod = caught.value.result
    assert mod.stop_reason == "device_error"
    # Five rounds were whole, since each takes at most two launches.
    early = qb.compute_modules(WEB, config=SETTINGS, backend="cpu", steps=10**4).course
    assert mod.q >= max(q for n, q in zip(early.proposals, early.best_q, strict=True) if n <= 3600)
    assert_well_formed(mod)


def test_auto_finishes_on_the_cpu_after_a_failure(gpu):
    gpu.launches_left = 5
    with pytest.warns(qb.DeviceWarning, match="GPU 0 failed"):
        mod = qb.compute_modules(WEB, config=SETTINGS)
    assert (mod.backend, mod.stop_reason) == ("cpu", "steps")
    assert "again on the CPU" in mod.notices[-1]
    assert_equals_the_cpu(mod)


def test_a_gpu_that_computes_wrongly_is_never_used(emulate):
    emulate(edit=lambda source: source.replace("CLIMB = ", "CLIMB = 50 + "))
    with pytest.warns(qb.DeviceWarning, match="does not compute what the CPU does"):
        assert qb.compute_modules(WEB).backend == "cpu"
    with pytest.raises(qb.InputError, match="does not compute what the CPU does"):
        qb.compute_modules(WEB, backend="cuda")
    assert main(["doctor"]) == 1


def test_without_cupy_auto_is_quiet_and_cuda_says_why(capsys):
    assert "CuPy is not installed" in qb.compute_modules(WEB).backend_reason
    with pytest.raises(qb.InputError, match=r"quabimo-gpu\[cuda12\]"):
        qb.compute_modules(WEB, config="workstation")
    assert main(["doctor"]) == 0
    assert "cuda: not available: CuPy is not installed" in capsys.readouterr().out


def failing_with(status):
    def count():
        raise CUDARuntimeError(status)

    return count


def test_no_visible_device_is_quiet_but_an_old_driver_warns(emulate):
    emulate().cuda.runtime.getDeviceCount = failing_with(100)
    assert qb.compute_modules(WEB).backend_reason == "no CUDA device is visible"
    emulate().cuda.runtime.getDeviceCount = failing_with(35)
    with pytest.warns(qb.DeviceWarning, match="CUDA does not start"):
        assert qb.compute_modules(WEB).backend == "cpu"


def test_doctor_compares_and_times(gpu, monkeypatch, capsys):
    monkeypatch.setattr(trial, "SHAPES", ((5, 31), (6, 130)))
    assert main(["doctor", "--json"]) == 0
    cuda = json.loads(capsys.readouterr().out)["cuda"]
    assert cuda["works"]
    assert [(t["difference"], t["gpu_rate"] > 0) for t in cuda["trials"]] == [(None, True)] * 2


@pytest.mark.gpu
def test_doctor_on_a_real_gpu(real_gpu):
    assert main(["doctor"]) == 0


def test_the_geometry_that_the_manual_gives_for_a_100x400_web():
    layout = lay_out(100, 400, 1600)
    specs = geometry.Specs("sm_89", 1, 1536, 65536, 102400, 2**34)
    shape = geometry.fit(specs, layout, layout["sums"] + 64 * 400)
    assert (shape.threads, shape.shared_bytes, shape.resident) == (128, 9792, 6)


def test_the_stand_in_is_stricter_than_cupy(gpu):
    device = Device(0)
    ints, longs = device.empty(8), device.empty(8, np.int64)
    for arguments in (
        (ints, longs, ints, ints),
        (ints, ints, ints, ints, ints),
        (ints, longs, ints, ints, np.zeros(8, np.int32)),
        (ints, longs, ints, ints, 1),
    ):
        with pytest.raises(Misuse, match="gather_records takes"):
            device.launch("gather_records", 1, 32, 0, *arguments)
    for misuse in (lambda: ints[::2], lambda: np.asarray(ints), lambda: ints.set(np.zeros(8))):
        with pytest.raises(Misuse):
            misuse()
