"""One emulated device: its process, its memory, and the work that waits in its streams."""

import collections
import struct
import threading
from dataclasses import dataclass, field

from tests.emulator import machine


class Card:
    """Destructors call `free` and `take_back`, on any thread and at any time, so those only
    leave a note for the next command."""

    def __init__(self, number, new_machine):
        self.number = number
        self.blocks = {}  # the sizes of what CuPy's pool has allocated, by address
        self.arrays = {}  # and of what it has lent out of those
        self.lock = threading.RLock()
        self.closed = threading.Event()
        self._new_machine, self._machine = new_machine, None
        self._notes = collections.deque()

    @property
    def allocated(self):
        return sum(self.blocks.copy().values())

    def machine(self):
        if self._machine is None:
            with self.lock:
                if self.closed.is_set():
                    raise machine.MachineError("closed")
                self._machine = self._machine or self._new_machine()
        return self._machine

    def send(self, *numbers, **options):
        with self.lock:
            while self._notes:
                self.machine().send(*self._notes.popleft())
            return self.machine().send(*numbers, **options)

    def barriers(self):
        """So far. The answer comes once all commands have been obeyed."""
        return struct.unpack("q", self.send(machine.BARRIERS, 0, 0, reply=8))[0]

    def allocate(self, size, capacity):
        """An address, or None if there is no room."""
        with self.lock:
            if self.allocated + size > capacity:
                return None
            (address,) = struct.unpack("q", self.send(machine.ALLOCATE, 0, size, reply=8))
            self.blocks[address] = size
            return address

    def free(self, address):
        self._notes.append((machine.FREE, address, self.blocks.pop(address)))

    def lend(self, address, size):
        self.arrays[address] = size
        self._notes.append((machine.LEND, address, size))

    def take_back(self, address):
        self._notes.append((machine.TAKE_BACK, address, self.arrays.pop(address)))

    def close(self):
        self.closed.set()
        if self._machine:
            self._machine.kill()  # so that a thread that waits for it gives up the lock
        with self.lock:
            if self._machine:
                self._machine.close()


@dataclass(eq=False)
class Stream:
    card: Card
    queue: collections.deque = field(default_factory=collections.deque)

    def run_until(self, is_done):
        with self.card.lock:
            while self.queue and not is_done():
                self.queue.popleft()()
            self.card.barriers()


@dataclass(eq=False)
class Event:
    card: Card
    blocks: bool
    is_timed: bool
    stream: Stream | None = None  # of its last record
    moment: list = field(default_factory=list)  # of that record: the time, once it has happened


def is_within(ranges, address, size):
    """`ranges` has sizes by address."""
    if ranges.get(address, 0) >= size:
        return True
    return any(start <= address <= start + room - size for start, room in ranges.copy().items())
