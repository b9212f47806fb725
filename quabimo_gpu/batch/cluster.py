"""Reaching a Dask scheduler, or starting workers through Slurm."""

import contextlib
import importlib
import logging
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import make_folder

_COUNTS = {"jobs": 1, "cores": 1, "processes": None, "gpus": None}
_TEXTS = {
    "memory": "2GB",
    "walltime": "01:00:00",
    "queue": None,
    "account": None,
    "interface": None,
    "python": None,
    "logs": "slurm-logs",
}
_LISTS = ("directives", "prologue")
_NO_DASHBOARD = "127.0.0.1:0"  # Dask serves some pages even with its dashboard off


def _need(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"a cluster needs {module}: install quabimo-gpu[cluster]") from None


def check_slurm(given: object) -> dict[str, Any]:
    """The `slurm:` section of a job, checked and with its defaults."""
    if not isinstance(given, Mapping):
        raise InputError("slurm must be followed by indented lines such as 'jobs: 4'")
    slurm: dict[str, Any] = {**_COUNTS, **_TEXTS, **{name: [] for name in _LISTS}}
    for name, value in given.items():
        if name not in slurm:
            raise InputError(f"unknown slurm setting {name!r}; {checks.suggestion(name, slurm)}")
        if value is None:
            continue
        if name in _COUNTS:
            slurm[name] = checks.whole(f"slurm {name}", value, int(name != "gpus"), 10**5)
        elif name in _LISTS:
            slurm[name] = checks.texts(f"slurm {name}", value)
        else:
            slurm[name] = checks.text(f"slurm {name}", value)
    # Processes of one job would all crowd onto its first GPU.
    if (slurm["gpus"] or 0) > 1:
        raise InputError("slurm gpus must be 0 or 1; for more GPUs, ask for more jobs")
    slurm["processes"] = slurm["processes"] or (1 if slurm["gpus"] else slurm["cores"])
    if slurm["cores"] % slurm["processes"]:
        raise InputError("slurm cores must be a multiple of processes")
    return slurm


def _fresh_keys(folder: Path) -> Any:
    """TLS for one run. Whoever can reach an open scheduler can run code as its owner."""
    security = _need("distributed").Security
    fresh, cert, key = security.temporary(), folder / "cert.pem", folder / "key.pem"
    cert.write_text(fresh.tls_ca_file)
    key.write_text(fresh.tls_worker_key)
    files = {
        f"tls_{role}_{kind}": str(path)
        for role in ("client", "scheduler", "worker")
        for kind, path in (("cert", cert), ("key", key))
    }
    return security(require_encryption=True, tls_ca_file=str(cert), **files)


def slurm_cluster(slurm: Mapping[str, Any], keys: str) -> Any:
    """A dask-jobqueue cluster with no jobs yet. `keys` is a private folder that the nodes see."""
    jobqueue = _need("dask_jobqueue")
    try:
        return jobqueue.SLURMCluster(
            job_name="quabimo",
            cores=slurm["cores"],
            processes=slurm["processes"],
            memory=slurm["memory"],
            walltime=slurm["walltime"],
            queue=slurm["queue"],
            account=slurm["account"],
            interface=slurm["interface"],
            python=slurm["python"],
            log_directory=str(Path(keys).parent),
            job_extra_directives=slurm["directives"] + ["--gres=gpu:1"] * (slurm["gpus"] or 0),
            job_script_prologue=slurm["prologue"],
            worker_extra_args=["--no-dashboard", "--dashboard-address", _NO_DASHBOARD],
            scheduler_options={"dashboard": False, "dashboard_address": _NO_DASHBOARD},
            security=_fresh_keys(Path(keys)),
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(f"the slurm settings do not work: {error}") from None


@contextlib.contextmanager
def open_client(scheduler: str | None, slurm: Mapping[str, Any] | None) -> Iterator[Any]:
    """A Dask client, or None if neither is given. Jobs that it starts end with it."""
    if scheduler:
        try:
            client = _need("distributed").Client(scheduler, set_as_default=False)
        except InputError:
            raise
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach the scheduler at {scheduler}: {error}") from None
        with client:
            yield client
    elif slurm:
        if not shutil.which("sbatch"):
            raise InputError("the job has slurm settings, but this machine has no sbatch")
        logs = make_folder(Path(slurm["logs"]).expanduser().absolute())
        with (
            tempfile.TemporaryDirectory(prefix=".keys-", dir=logs) as keys,
            slurm_cluster(slurm, keys) as cluster,
        ):
            _submit(cluster, slurm["jobs"])
            logging.getLogger("quabimo_gpu").info("Submitted to Slurm; the logs go to %s.", logs)
            with _need("distributed").Client(cluster, set_as_default=False) as client:
                yield client
    else:
        yield None


def _submit(cluster: Any, jobs: int) -> None:
    # Dask would only log a refusal, and we would wait for ever.
    trial = subprocess.run(
        ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
    )
    if trial.returncode:
        raise InputError(f"Slurm refuses the job: {' '.join(trial.stderr.split()[-40:])}")
    cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)  # replaces jobs that reach their walltime
