"""Reaching a Dask scheduler, or starting workers through Slurm."""

import contextlib
import importlib
import logging
import math
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from quabimo_gpu.batch.cluster.slurm import SlurmJobs
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import make_folder
from quabimo_gpu.version import __version__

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
_LOGGERS = ("distributed", "distributed.client")  # the second has a level of its own
_ORPHAN_SECONDS = 60  # that a worker waits for a scheduler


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
            slurm[name] = checks.whole(f"slurm {name}", value, 0 if name == "gpus" else 1, 10**5)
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


def job_script(slurm: Mapping[str, Any], address: str, keys: Path) -> str:
    """For `sbatch`. `keys` is a private folder that the nodes see."""
    try:
        memory = _need("dask.utils").parse_bytes(slurm["memory"])
    except ValueError as error:
        raise InputError(f"slurm memory must be such as '8GB': {error}") from None
    whole_gib = f"{math.ceil(memory / 2**30)}G" if memory >= 2**30 else ""
    directives = [
        "-J quabimo",
        *([f"-p {slurm['queue']}"] if slurm["queue"] else []),
        *([f"-A {slurm['account']}"] if slurm["account"] else []),
        "-n 1",
        f"--cpus-per-task={slurm['cores']}",
        f"--mem={whole_gib or f'{math.ceil(memory / 2**20)}M'}",
        f"-t {slurm['walltime']}",
        *(["--gres=gpu:1"] if slurm["gpus"] else []),
        *slurm["directives"],
    ]
    worker = [
        *("-m", "quabimo_gpu.batch.cluster.worker", __version__, address, "--protocol", "tls"),
        *("--nworkers", slurm["processes"], "--nthreads", slurm["cores"] // slurm["processes"]),
        *("--memory-limit", memory // slurm["processes"], "--death-timeout", _ORPHAN_SECONDS),
        *("--no-dashboard", "--dashboard-address", _NO_DASHBOARD),
        *(["--interface", slurm["interface"]] if slurm["interface"] else []),
        *("--tls-ca-file", keys / "cert.pem", "--tls-cert", keys / "cert.pem"),
        *("--tls-key", keys / "key.pem"),
    ]
    python = slurm["python"] or sys.executable
    # What is no file may be a command, such as one that enters a container.
    python = shlex.quote(python) if os.path.isfile(python) else python
    start = f'{python} {shlex.join(map(str, worker))} --name "job-$SLURM_JOB_ID"'
    lines = [*(f"#SBATCH {each}" for each in directives), *slurm["prologue"], start]
    return "\n".join(["#!/usr/bin/env bash", *lines, ""])


@contextlib.contextmanager
def open_client(
    scheduler: str | None, slurm: Mapping[str, Any] | None
) -> Iterator[tuple[Any, SlurmJobs | None]]:
    """A Dask client, or None if neither is given; and the Slurm jobs, which end with it."""
    if not (scheduler or slurm):
        yield None, None
        return
    _need("distributed")
    # Dask logs a traceback for each lost connection. What matters is said in our own words.
    levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        yield (_connect(scheduler, stack), None) if scheduler else _on_slurm(slurm or {}, stack)
    # Not after an error: a client that lost its scheduler is still closing in its own thread.
    for log, level in levels.items():
        log.setLevel(level)


def _connect(address: str, stack: contextlib.ExitStack) -> Any:
    try:
        return stack.enter_context(_need("distributed").Client(address, set_as_default=False))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None


def _on_slurm(slurm: Mapping[str, Any], stack: contextlib.ExitStack) -> tuple[Any, SlurmJobs]:
    if not shutil.which("sbatch"):
        raise InputError("the job has slurm settings, but this machine has no sbatch")
    distributed, connected = _need("distributed"), set()
    logs = make_folder(Path(slurm["logs"]).expanduser().absolute())
    keys = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".keys-", dir=logs)))
    options = {"protocol": "tls", "interface": slurm["interface"], "security": _fresh_keys(keys)}
    options |= {"dashboard": False, "dashboard_address": _NO_DASHBOARD, "port": 0}
    try:
        scheduler = {"cls": distributed.Scheduler, "options": options}
        cluster = distributed.SpecCluster(
            scheduler=scheduler, security=options["security"], silence_logs=logging.CRITICAL
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(f"the slurm settings do not work: {error}") from None
    stack.enter_context(cluster)

    def note(scheduler: Any, worker: str) -> None:
        connected.add(str(scheduler.workers[worker].name).split("-")[1])

    plugin = distributed.SchedulerPlugin()
    plugin.add_worker = note
    cluster.scheduler.add_plugin(plugin, name="quabimo-jobs")
    client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
    slurm_jobs = SlurmJobs(
        job_script(slurm, cluster.scheduler_address, keys), slurm["jobs"], logs, connected.copy
    )
    stack.callback(slurm_jobs.stop)
    logging.getLogger("quabimo_gpu").info("Submitting to Slurm; the logs go to %s.", logs)
    slurm_jobs.start()
    return client, slurm_jobs
