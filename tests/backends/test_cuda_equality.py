"""The CUDA back end gives the CPU's bits: on the emulator, and on a real GPU if there is one."""

import re

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.backends.cuda import geometry
from quabimo_gpu.backends.cuda.check import find_difference, sample_web
from quabimo_gpu.backends.cuda.device import Device
from quabimo_gpu.backends.cuda.source import kernel_source
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.problem import pose
from quabimo_gpu.webs.links import links_of
from tests.emulator.machine import ORDERS, PLAIN, SANITISED
from tests.reference import assert_well_formed, random_web

SMALL = qb.Settings(seed=5, ladders=2, rungs=3, sweeps=2)
EVERY_ROUND = range(1, 11)  # past the first retuning
MEMORY = {"shared": (12_000, 12_000), "split": (0, 12_000), "global": (0, 0)}


@pytest.fixture(
    params=[
        *(pytest.param((order, PLAIN), id=order) for order in ORDERS),
        pytest.param(("shuffled", SANITISED), id="sanitised"),
        pytest.param(None, id="gpu", marks=pytest.mark.gpu),
    ]
)
def device(request):
    if request.param:
        request.getfixturevalue("emulate")(*request.param)
    else:
        request.getfixturevalue("real_gpu")
    return Device(0)


def use_memory(monkeypatch, memory):
    monkeypatch.setattr(geometry, "WHOLE_STATE_LIMIT", MEMORY[memory][0])
    monkeypatch.setattr(geometry, "HOT_STATE_LIMIT", MEMORY[memory][1])


@pytest.mark.parametrize("memory", MEMORY)
@pytest.mark.parametrize("followers", [2, 31, 32, 33, 300, 600])
def test_states_are_equal_after_every_round(device, monkeypatch, followers, memory):
    use_memory(monkeypatch, memory)
    matrix = sample_web(min(followers, 10), followers)
    assert len(pose(links_of(matrix)).reduction.followers) == followers
    assert find_difference(device, [matrix], SMALL, EVERY_ROUND) is None


def test_one_follower(device, monkeypatch):
    """The reduction solves such a web, so the kernel meets one only when the others are blanked."""

    def pose_with_one_follower(links):
        problem = pose(links)
        gains = problem.tables[: problem.leaders * problem.width].reshape(problem.leaders, -1)
        gains[:, 1:] = 0
        return problem

    monkeypatch.setattr("quabimo_gpu.backends.cuda.check.pose", pose_with_one_follower)
    assert find_difference(device, [sample_web(9, 9)], SMALL, EVERY_ROUND) is None
    mod = qb.compute_modules([[1], [2], [3]], backend="cuda")
    assert (mod.q, mod.n_modules) == (0, 1)


def test_a_batch_of_unequal_webs(device):
    matrices = [random_web(1, 5, 7), random_web(2, 40, 150, "binary", 0.1), sample_web(3, 3300)]
    matrices.append(random_web(3, 30, 12, "wide"))
    assert find_difference(device, matrices, SMALL, [1, 2, 9]) is None


@pytest.mark.parametrize("memory", MEMORY)
def test_running_out_of_slots(device, monkeypatch, memory):
    use_memory(monkeypatch, memory)
    monkeypatch.setattr("quabimo_gpu.search.start._GREEDY_LADDERS", 1)  # those start with room
    matrix = np.eye(90) * 200 + random_web(1, 90, 90, "binary", 0.02)
    settings = SMALL.updated({"ladders": 2, "rungs": 2})
    assert Search(pose(links_of(matrix)), settings).job.start_states(1).shape[1] < 90 * 96
    assert qb.compute_modules(matrix, config=settings, steps=1000, backend="cpu").n_modules > 64
    assert find_difference(device, [sample_web(4, 5), matrix], settings, EVERY_ROUND) is None


@pytest.mark.parametrize("options", [{"steps": 2000}, {"target_q": 0.25, "ladders": 5}])
def test_results_are_equal(device, options):
    matrix = random_web(4, 20, 35, "rates")
    cuda, cpu = (
        qb.compute_modules(matrix, config=SMALL, backend=name, **options)
        for name in ("cuda", "cpu")
    )
    assert (cuda.backend, cpu.backend) == ("cuda", "cpu")
    assert cuda.stop_reason == ("steps" if "steps" in options else "target")
    for field in ("q", "row_labels", "col_labels", "proposals", "ladders_agreeing", "course"):
        np.testing.assert_equal(getattr(cuda, field), getattr(cpu, field))
    assert_well_formed(cuda)


def test_finds_the_optimum_of_memmott_and_the_cpu_replays_it(device, shared):
    mod = qb.compute_modules(shared / "webs" / "memmott1999.csv", seed=1, effort=0.1)
    assert (mod.backend, round(mod.q, 6), mod.n_modules) == ("cuda", 0.304596, 7)
    replay = qb.compute_modules(mod.web, config=mod.settings, backend="cpu")
    assert (replay.members(), replay.course) == (mod.members(), mod.course)


BARRIERS = [match.span() for match in re.finditer(r"__syncthreads\(\);", kernel_source())]


def is_caught(emulate, edit, flags=PLAIN):
    """Whether some order of the threads shows that the edited kernel is wrong."""
    for order in ORDERS:
        emulate(order, flags, edit).watchdog = 2
        try:
            if find_difference(Device(0), [sample_web(20, 140)], SMALL, EVERY_ROUND):
                return True
        except qb.DeviceError:
            return True
    return False


@pytest.mark.parametrize(("start", "end"), BARRIERS, ids=range(len(BARRIERS)))
def test_the_loss_of_any_barrier_is_caught_or_explained(emulate, start, end):
    explained = kernel_source()[end:].startswith("  // needed on hardware")
    assert is_caught(emulate, lambda source: source[:start] + source[end:]) != explained


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("copy_cells(hot, state, kept)", "copy_cells(hot, state, kept + 1)", SANITISED),
        ("copy_cells(hot, state, kept)", "copy_cells(hot, state, kept - 1)", PLAIN),
        ("__syncthreads();  // needed", "if (threadIdx.x) __syncthreads();  //", PLAIN),
    ],
    ids=["overrun", "unset shared cell", "divergent barrier"],
)
def test_planted_faults_are_caught(emulate, old, new, flags):
    assert old in kernel_source()
    assert is_caught(emulate, lambda source: source.replace(old, new), flags)


def test_the_unedited_kernel_is_not_caught(emulate):
    assert not is_caught(emulate, lambda source: source)
