"""The supervision of jobs, over a queue and a clock that the test controls."""

import itertools
import logging
from pathlib import Path
from types import SimpleNamespace

import pytest

from quabimo_gpu.batch.cluster import slurm


@pytest.mark.parametrize(
    ("state", "told"),
    [
        ("PENDING|Priority", "2 pending (Priority)"),
        ("RUNNING|None", "2 started but not yet connected"),
        ("SUSPENDED|None", "2 suspended"),
        (None, "waiting for Slurm: no answer from squeue"),
    ],
)
def test_no_state_is_silent_for_a_minute(monkeypatch, caplog, state, told):
    clock, numbers, times = SimpleNamespace(now=1000.0), itertools.count(1), [1000.0]

    def command(name, *_, **__):
        if name == "sbatch":
            return f"a banner\n{next(numbers)};cluster\n"
        if state is None:
            clock.now += slurm._ANSWER_WITHIN
            raise slurm._RefusalError("no answer from squeue")
        return f"1|{state}\n2|{state}\n"

    def wait(seconds):
        clock.now += seconds
        return clock.now > 5000

    monkeypatch.setattr(slurm, "_slurm", command)
    monkeypatch.setattr(slurm, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(slurm._log, "filters", [lambda record: times.append(clock.now) or True])
    jobs = slurm.SlurmJobs("script", 2, Path("logs"), set)
    jobs._ending = SimpleNamespace(wait=wait, is_set=lambda: False)
    with caplog.at_level(logging.INFO, "quabimo_gpu"):
        jobs._supervise()
    assert (jobs.error, told in caplog.messages[-1], next(numbers)) == (None, True, 3)
    assert max(later - earlier for earlier, later in itertools.pairwise([*times, clock.now])) <= 60
