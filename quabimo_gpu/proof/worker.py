"""The solving process. HiGHS can overrun a time limit, but a process can always be ended.

It reads a pickled task from its parent, and writes a line of JSON whenever it knows more.
"""

import json
import os
import pickle
import threading
import time
from collections.abc import Iterator

from quabimo_gpu.proof.pairs import bound_by_pairs
from quabimo_gpu.proof.task import ProofTask
from quabimo_gpu.support.children import take_input

_HEAD_START = 2.0  # seconds, in which pairs settle most webs without loading compiled code
_MOST_LEADERS = 100  # beyond this, modules never come to a bound


def _by_modules(task: ProofTask) -> Iterator[None]:
    from quabimo_gpu.proof.modules import bound_by_modules

    yield from bound_by_modules(task)


def solve(task: ProofTask) -> Iterator[None]:
    """Let the two programs share the time, until there is a proof. Yields after each step."""
    spent = {bound_by_pairs(task): 0.0}
    if len(task.gains) <= _MOST_LEADERS:
        spent[_by_modules(task)] = _HEAD_START
    while spent and not task.is_proved and time.time() < task.deadline:
        program, start = min(spent, key=spent.__getitem__), time.perf_counter()
        try:
            next(program)
            spent[program] += time.perf_counter() - start
        except StopIteration:
            del spent[program]
        yield


def _end_with_parent(pipe: int) -> None:
    while os.read(pipe, 1):
        pass
    os._exit(1)


def main() -> None:
    """Serve one task."""
    stream = take_input()
    task, told = pickle.load(stream), None
    threading.Thread(target=_end_with_parent, args=(os.dup(stream.fileno()),), daemon=True).start()
    for _ in solve(task):
        if told != (told := (task.bound, task.q)):
            print(json.dumps([task.bound, task.q, task.labels.tolist()]), flush=True)


if __name__ == "__main__":
    main()
