"""The CUDA back end gives the CPU's bits: on the emulator, and on a real GPU if there is one."""

import re

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.backends.cuda import device as devices
from quabimo_gpu.backends.cuda import geometry, queue
from quabimo_gpu.backends.cuda.check import find_difference, sample_web
from quabimo_gpu.backends.cuda.device import Device
from quabimo_gpu.backends.cuda.source import kernel_source
from quabimo_gpu.backends.cuda.stream import Stream
from quabimo_gpu.search.anneals import Cooling
from quabimo_gpu.search.problem import pose
from quabimo_gpu.webs.links import links_of
from tests.emulator.cupy_stand_in import Misuse
from tests.emulator.machine import ORDERS, PLAIN, RACES, SANITISED
from tests.reference import assert_well_formed, random_web

SMALL = qb.Settings(seed=5, ladders=2, rungs=3, sweeps=2)
EVERY_ROUND = range(1, 11)  # past the first retuning
TEAMS = ("a warp", "warps", "warps in global memory")


@pytest.fixture(
    params=[
        *(pytest.param((order, PLAIN), id=order) for order in ORDERS),
        pytest.param(("shuffled", SANITISED), id="sanitised"),
        pytest.param(("shuffled", RACES), id="races"),
        pytest.param(None, id="gpu", marks=pytest.mark.gpu),
    ]
)
def device(request):
    if request.param:
        request.getfixturevalue("emulate")(*request.param)
    else:
        request.getfixturevalue("real_gpu")
    return Device(0)


def use_team(monkeypatch, team, steps=None):
    """With `steps`, every launch pauses after so many."""

    def fit(specs, layouts):
        if team == "a warp":
            return [geometry.fit(specs, layouts)[0]._replace(resident=1)]
        cells = int(layouts["sums"].max()) * (team == "warps")
        return [geometry.Geometry("warps", 64, cells, 1)]

    for module in (devices, queue):
        monkeypatch.setattr(module, "fit", fit)
    if steps:
        monkeypatch.setattr(
            geometry.Pace, "steps", property(lambda _: steps, lambda *_: None), raising=False
        )


@pytest.mark.parametrize("team", TEAMS)
@pytest.mark.parametrize("followers", [2, 127, 129, 512])
def test_anneals_and_states_after_every_round_are_equal(device, monkeypatch, followers, team):
    use_team(monkeypatch, team, steps=37 if followers > 128 else None)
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


@pytest.mark.parametrize("team", TEAMS[:2])
def test_running_out_of_slots(device, monkeypatch, team):
    use_team(monkeypatch, team)
    matrix = np.eye(90) * 200 + random_web(1, 90, 90, "binary", 0.02)
    assert qb.compute_modules(matrix, steps=1000, backend="cpu").n_modules > 64
    monkeypatch.setattr("quabimo_gpu.backends.cuda.check._BRIEF", Cooling(0.05, 4.0, 1))
    settings = SMALL.updated({"rungs": 2})
    assert find_difference(device, [sample_web(4, 5), matrix], settings, [1, 2, 10]) is None


@pytest.mark.parametrize("options", [{"steps": 12_000}, {"target_q": 0.25, "ladders": 5}])
def test_results_are_equal(device, options):
    matrix = random_web(4, 12, 25, "rates")
    cuda, cpu = (
        qb.compute_modules(matrix, config=SMALL, backend=name, **options)
        for name in ("cuda", "cpu")
    )
    assert (cuda.backend, cpu.backend) == ("cuda", "cpu")
    assert cuda.stop_reason == ("steps" if "steps" in options else "target")
    for field in ("q", "row_labels", "col_labels", "proposals", "ladders_agreeing", "course"):
        np.testing.assert_equal(getattr(cuda, field), getattr(cpu, field))
    assert_well_formed(cuda)


def test_finds_the_optimum_of_memmott_and_the_cpu_replays_it(emulate, shared):
    emulate()
    mod = qb.compute_modules(
        shared / "webs" / "memmott1999.csv", seed=1, effort=0.1, backend="cuda"
    )
    assert (mod.backend, round(mod.q, 6), mod.n_modules) == ("cuda", 0.304596, 7)
    replay = qb.compute_modules(mod.web, config=mod.settings, backend="cpu")
    assert (replay.members(), replay.course) == (mod.members(), mod.course)


def is_caught(emulate, monkeypatch, edit=lambda source: source, flags=RACES, team="a warp"):
    """Whether the emulator shows that the edited kernels are wrong."""
    for steps in (1, 37):
        use_team(monkeypatch, team, steps)
        emulate("shuffled", flags, edit).watchdog = 5
        try:
            if find_difference(Device(0), [sample_web(12, 140)], SMALL, [1, 2, 3]):
                return True
        except (qb.DeviceError, Misuse):
            return True
    return False


SYNCS = list(re.finditer(r"\b(?:team\.)?sync\(\);  // (.*)", kernel_source()))


@pytest.mark.parametrize("sync", SYNCS, ids=[sync[1] for sync in SYNCS])
def test_the_loss_of_any_syncwarp_or_barrier_is_caught(emulate, monkeypatch, sync):
    def edit(source):
        return source[: sync.start()] + source[sync.end() :]

    assert is_caught(
        emulate, monkeypatch, edit, team="a warp" if sync[0].startswith("team") else "warps"
    )


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("at < replica.fours) visit", "at <= replica.fours) visit", SANITISED),
        ("__shfl_sync(ALL_LANES, own.beside", "__shfl_sync(0xFFFFu, own.beside", PLAIN),
        ("team.sync();  // all is blank", "if (threadIdx.x) team.sync();", PLAIN),
    ],
    ids=["overrun", "wrong mask", "divergent syncwarp"],
)
def test_planted_faults_are_caught(emulate, monkeypatch, old, new, flags):
    assert old in kernel_source()
    assert is_caught(emulate, monkeypatch, lambda source: source.replace(old, new), flags)


def test_a_buffer_that_is_read_too_early_is_caught(emulate, monkeypatch):
    monkeypatch.setattr(Stream, "wait", lambda stream: None)
    assert is_caught(emulate, monkeypatch, flags=PLAIN)


def test_a_buffer_that_is_reused_too_early_is_caught(emulate, monkeypatch):
    def hasty(stream, array, upload=Stream.upload):
        stream._staged = 0
        return upload(stream, array)

    monkeypatch.setattr(Stream, "upload", hasty)
    assert is_caught(emulate, monkeypatch, flags=PLAIN)


def test_a_staging_buffer_that_is_too_small_is_used_in_turns(emulate, monkeypatch):
    monkeypatch.setattr("quabimo_gpu.backends.cuda.stream.STAGING_BYTES", 1000)
    assert not is_caught(emulate, monkeypatch, flags=PLAIN)


@pytest.mark.parametrize("team", TEAMS[:2])
def test_the_unedited_kernels_are_not_caught(emulate, monkeypatch, team):
    assert not is_caught(emulate, monkeypatch, team=team)
