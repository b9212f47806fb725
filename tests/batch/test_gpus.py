"""Nulls on emulated GPUs give the CPU's values, whatever becomes of the GPUs."""

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.backends.cuda import check, geometry
from quabimo_gpu.search import plans
from tests.reference import random_web

MODULAR = qb.simulate_web(9, 14, 3, noise=0.1, seed=1)
RUGGED = random_web(2, 14, 20)
KINDS = {
    "light": {"n": 300, "seed": 1, "indices": True},
    "full": {"n": 12, "seed": 1, "steps": 3000, "rungs": 2, "null_search": "full"},
}


def both(kind, **options):
    result = qb.compute_modules(
        MODULAR if kind == "light" else RUGGED,
        backend="cpu",
        config={k: v for k, v in KINDS[kind].items() if k in ("seed", "steps", "rungs")},
    )
    ours, cpu = qb.null_test(result, **KINDS[kind] | options), qb.null_test(result, **KINDS[kind])
    np.testing.assert_equal((ours.values, ours.index_values), (cpu.values, cpu.index_values))
    assert bool(ours.generations) == (kind == "light")
    return ours


@pytest.fixture
def gpus(emulate):
    gpu = emulate("shuffled")
    gpu.devices, gpu.multiprocessors = 2, 4
    for number in range(2):
        check.checked_device(number)
    gpu.launches.clear()
    return gpu


@pytest.mark.parametrize("kind", KINDS)
def test_every_gpu_has_its_feeders_and_many_webs_share_a_launch(gpus, kind):
    both(kind, backend="cuda", threads=2)
    assert {launch.device for launch in gpus.launches} == {0, 1}
    assert len({launch.stream for launch in gpus.launches}) > 2
    assert max(launch.blocks for launch in gpus.launches) >= 15


@pytest.mark.gpu
@pytest.mark.parametrize("kind", KINDS)
def test_a_real_gpu_gives_the_same_values(real_gpu, kind):
    assert both(kind, backend="cuda").n == KINDS[kind]["n"]


@pytest.mark.parametrize("device", [0, 1])
def test_device_picks_one(gpus, device):
    both("light", backend="cuda", device=device)
    assert {launch.device for launch in gpus.launches} == {device}


@pytest.mark.parametrize("kind", KINDS)
def test_a_gpu_that_fails_hands_its_work_to_the_other(gpus, kind):
    gpus.launches_left[1] = 1
    with pytest.warns(qb.DeviceWarning, match="using the other GPUs, because GPU 1 failed"):
        both(kind, backend="cuda")


def test_the_cpu_takes_over_from_the_last_unless_cuda_was_asked_for(gpus, eager):
    gpus.launches_left |= {0: 2, 1: 1}
    with pytest.warns(qb.DeviceWarning) as caught:
        both("light", backend="auto")
    assert "using the CPU" in str(caught[-1].message)
    with pytest.warns(qb.DeviceWarning), pytest.raises(qb.DeviceError, match="failed"):
        both("light", backend="cuda")


def test_the_time_limit_is_for_each_search(gpus, monkeypatch):
    """On a clock that counts the blocks launched, all searches take 4 times the limit."""
    monkeypatch.setattr(
        plans.time, "perf_counter", lambda: float(sum(each.blocks for each in gpus.launches))
    )
    monkeypatch.setattr(geometry, "LAUNCH_SECONDS", 1e9)
    options = KINDS["full"] | {"n": 16, "backend": "cuda", "device": 0}
    monkeypatch.setattr("quabimo_gpu.batch.pools.FEEDERS", 1)
    result = qb.compute_modules(RUGGED, backend="cpu", seed=1, steps=3000, rungs=2)
    free = qb.null_test(result, **options)
    each = plans.time.perf_counter() / 16
    np.testing.assert_equal(
        qb.null_test(result, time_limit=4 * each, **options).values, free.values
    )
    assert qb.null_test(result, time_limit=each / 8, **options).to_frame().cut_short.all()
