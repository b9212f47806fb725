import os

import pytest

from quabimo_gpu.support import cores


@pytest.fixture(autouse=True)
def big_node(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    for name in cores._BATCH_VARIABLES:
        monkeypatch.delenv(name, raising=False)


def test_affinity_and_the_batch_share_limit_the_cores(monkeypatch):
    monkeypatch.setattr(cores, "_container_quota", lambda: None)
    assert cores.usable_cores() == 6
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert cores.usable_cores() == 3


@pytest.mark.parametrize(("text", "quota"), [("250000 100000", 3), ("max 100000", None)])
def test_a_container_quota(tmp_path, text, quota):
    (tmp_path / "cpu.max").write_text(text)
    assert cores._container_quota(tmp_path) == quota
