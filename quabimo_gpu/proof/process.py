"""Running a task in the solving process, and ending that in time."""

import contextlib
import json
import pickle
import queue
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable

import numpy as np

from quabimo_gpu.proof.task import ProofTask
from quabimo_gpu.support.children import start_module

_GRACE = 0.5  # seconds past the deadline, for the bound of a solve that was cut short


def _talk(process: "subprocess.Popen[bytes]", task: bytes, lines: "queue.Queue[bytes]") -> None:
    assert process.stdin is not None
    assert process.stdout is not None
    with contextlib.suppress(OSError), process.stdin, process.stdout:
        process.stdin.write(task)
        process.stdin.flush()
        for line in process.stdout:
            if line.startswith(b"[") and line.endswith(b"\n"):
                lines.put(line)
        process.wait()  # before its input closes, which would end it as a failure
    process.wait()
    lines.put(b"")


def run_in_process(task: ProofTask, waiting: Callable[[], None]) -> str:
    """Update the task as news comes, and call `waiting` often. Returns why it failed, if it did."""
    lines: queue.Queue[bytes] = queue.Queue()
    with tempfile.TemporaryFile() as errors:
        pipe = subprocess.PIPE
        process = start_module("quabimo_gpu.proof.worker", stdin=pipe, stdout=pipe, stderr=errors)
        try:
            talk = (process, pickle.dumps(task), lines)
            threading.Thread(target=_talk, args=talk, daemon=True).start()
            while not task.is_proved and time.time() < task.deadline + _GRACE:
                waiting()
                with contextlib.suppress(queue.Empty):
                    if not (line := lines.get(timeout=0.1)):
                        errors.seek(0)
                        last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                        return f"status {process.returncode}: {last}" if process.returncode else ""
                    task.bound, task.q, labels = json.loads(line)
                    task.labels = np.array(labels)
        finally:
            process.kill()
            process.wait()
    return ""
