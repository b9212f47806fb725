"""A real Dask scheduler with two worker processes, on loopback."""

import json
import os
import signal
import sys
from collections import Counter

import distributed
import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.batch import cluster, tasks
from quabimo_gpu.batch.job import NullJob
from quabimo_gpu.batch.store import Store
from quabimo_gpu.batch.study import Study
from quabimo_gpu.cli.main import main
from tests.reference import random_web

WEB = random_web(2, 24, 30)
HASTY = {"seed": 1, "steps": 200, "rungs": 2, "backend": "cpu"}

# Dask leaves sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        yield connected


def test_workers_give_the_values_of_one_thread(client):
    remote = qb.null_test(WEB, n=30, client=client, **HASTY)
    np.testing.assert_equal(remote.values, qb.null_test(WEB, n=30, threads=1, **HASTY).values)
    assert remote.modules.settings.threads == 1
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_scheduler_flag(client, tmp_path, capsys):
    qb.Web(WEB).to_frame().to_csv(tmp_path / "web.csv")
    command = ["nulls", str(tmp_path / "web.csv"), "-n", "6", "--seed", "1", "--backend", "cpu"]
    assert main([*command, "--json", "--scheduler", client.scheduler.address]) == 0
    expected = qb.null_test(WEB, n=6, seed=1)
    assert json.loads(capsys.readouterr().out)["null_q"] == expected.null_q.tolist()


def test_a_killed_worker_changes_nothing(client, tmp_path, monkeypatch):
    victims, written, write = list(client.run(os.getpid).values()), Counter(), Store.write_nulls

    def write_and_kill(store, study, start, values):
        write(store, study, start, values)
        if not written:
            os.kill(victims[0], signal.SIGKILL)
        written.update(range(start, start + len(values)))

    monkeypatch.setattr(Store, "write_nulls", write_and_kill)
    options = HASTY | {"n": 120, "steps": 5e4}
    disturbed = qb.null_test(WEB, client=client, store=tmp_path, **options)
    assert written == Counter(range(120))
    np.testing.assert_equal(disturbed.values, qb.null_test(WEB, **options).values)
    client.wait_for_workers(2)
    assert victims[0] not in client.run(os.getpid).values()


def test_a_worker_of_another_version_refuses():
    subject = Study(qb.Web(WEB), 1, None).subject(qb.Settings(seed=1))._replace(version="0.0")
    with pytest.raises(RuntimeError, match=r"not 0\.0"):
        tasks.search_nulls(subject, range(1))


def test_the_job_script_of_the_shipped_config(tmp_path):
    slurm = NullJob().with_file("slurm").slurm | {"interface": "lo"}
    (tmp_path / "keys").mkdir()
    with cluster.slurm_cluster(slurm, str(tmp_path / "keys")) as made:
        script = made.job_script()
    for part in (
        "#SBATCH --cpus-per-task=8",
        "#SBATCH --mem=8G",
        "#SBATCH -t 02:00:00",
        f"{sys.executable} -m distributed.cli.dask_worker tls://127.0.0.1:",
        "--nthreads 1",
        "--nworkers 8",
        "--interface lo",
        "--dashboard-address 127.0.0.1:0",
    ):
        assert part in script


def test_a_gpu_job_has_one_worker(tmp_path):
    slurm = cluster.check_slurm({"gpus": 1, "cores": 2, "interface": "lo", "prologue": "module x"})
    with cluster.slurm_cluster(slurm, str(tmp_path)) as made:
        script = made.job_script()
    assert all(part in script for part in ("#SBATCH --gres=gpu:1", "\nmodule x\n", "--nthreads 2"))
    assert "--nworkers 2" not in script


@pytest.mark.parametrize(
    ("slurm", "message"),
    [({"core": 2}, "did you mean 'cores'"), ({"jobs": "x"}, "slurm jobs"), ("yes", "indented")],
)
def test_bad_slurm_settings(slurm, message):
    with pytest.raises(qb.InputError, match=message):
        cluster.check_slurm(slurm)


def test_a_job_that_slurm_refuses_is_an_error(tmp_path, monkeypatch):
    sbatch = tmp_path / "sbatch"
    sbatch.write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    slurm = cluster.check_slurm({"interface": "lo", "logs": str(tmp_path / "logs")})
    with pytest.raises(qb.InputError, match="invalid partition"), cluster.open_client(None, slurm):
        pass
    assert not list((tmp_path / "logs").iterdir())
