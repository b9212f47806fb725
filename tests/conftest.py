import dataclasses
import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import quabimo_gpu as qb
from quabimo_gpu.backends import select
from quabimo_gpu.backends.cuda import check
from quabimo_gpu.backends.cuda.device import NoDeviceError, count_devices
from tests.emulator.cupy_stand_in import StandIn

os.environ["MPLBACKEND"] = "Agg"

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "webs").is_dir():
        pytest.skip("the outside data in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def best_known(shared):
    """A function from a web's name to a result with the partition of R's reference values."""
    partitions = json.loads((shared / "best" / "partitions.json").read_text())

    def result(name):
        found = qb.compute_modules(shared / "webs" / f"{name}.csv", seed=1, steps=1)
        rows, cols = found.row_labels.copy(), found.col_labels.copy()
        rows[rows > 0], cols[cols > 0] = partitions[name]["rows"], partitions[name]["cols"]
        return dataclasses.replace(
            found, row_labels=rows, col_labels=cols, q=qb.modularity(found, rows, cols)
        )

    return result


class NoCupy:
    @staticmethod
    def find_spec(name, *_):
        if name == "cupy":
            raise ModuleNotFoundError(name=name)


@pytest.fixture(autouse=True)
def no_gpu(request, monkeypatch):
    """Hide CuPy, so that `auto` means the CPU on every machine unless a test says otherwise."""
    check._probe.cache_clear()
    if not request.node.get_closest_marker("gpu"):
        for name in [name for name in sys.modules if name.startswith("cupy")]:
            monkeypatch.delitem(sys.modules, name)
        monkeypatch.setattr(sys, "meta_path", [NoCupy, *sys.meta_path])
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")  # for child processes


@pytest.fixture
def emulate(monkeypatch):
    """A function that puts an emulated GPU in CuPy's place, and returns it."""
    if not shutil.which("g++"):
        pytest.skip("the CUDA emulator needs g++")
    made = []

    def install(*arguments, **options):
        made.append(StandIn(*arguments, **options))
        monkeypatch.setitem(sys.modules, "cupy", made[-1])
        check._probe.cache_clear()
        return made[-1]

    yield install
    for stand_in in made:
        stand_in.close()


@pytest.fixture
def eager(monkeypatch):
    """Let `auto` take any job to be worth a GPU."""
    monkeypatch.setattr(select.Workload, "suits_a_gpu", True)


@pytest.fixture
def real_gpu():
    try:
        count_devices()
    except NoDeviceError as error:
        pytest.skip(f"needs a real GPU: {error}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where CI has the outside data, nothing but a missing GPU excuses a test."""
    report = yield
    strict = os.environ.get("CI") and SHARED.is_dir()
    if strict and report.skipped and not item.get_closest_marker("gpu"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
