"""Ending in good order when the system, and not the keyboard, says so."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType

from quabimo_gpu.cli.terminal import INTERRUPTED


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP. All that tidies up after Ctrl-C does so after these."""


def exit_status(interruption: KeyboardInterrupt) -> int:
    """As a shell would report the signal."""
    return 128 + interruption.args[0] if isinstance(interruption, Terminated) else INTERRUPTED


@contextlib.contextmanager
def orderly_ending() -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, stays so."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in numbers if main and signal.getsignal(number) == signal.SIG_DFL]

    def terminate(number: int, _: FrameType | None) -> None:
        for each in numbers:
            signal.signal(each, lambda *_: None)  # a closing terminal sends more than one
        raise Terminated(number)

    def listen() -> None:
        for number in numbers:
            signal.signal(number, terminate)

    def repeat(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a finaliser, so such a signal is given again soon."""
        if isinstance(lost.exc_value, KeyboardInterrupt):
            listen()
            number = exit_status(lost.exc_value) - 128
            repeats.append(threading.Timer(0.05, _thread.interrupt_main, [number]))
            repeats[-1].start()
        else:
            usual_hook(lost)

    repeats: list[threading.Timer] = []
    usual_hook = sys.unraisablehook
    try:
        if main:
            sys.unraisablehook = repeat
        listen()
        yield
    finally:
        sys.unraisablehook = usual_hook
        for timer in repeats:
            timer.cancel()
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
