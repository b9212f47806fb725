"""Signals that arrive at an awkward moment."""

import signal
import time

import pytest

from quabimo_gpu.cli.signals import exit_status, orderly_ending


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_within_a_finaliser_is_not_lost(number, request):
    class Unlucky:
        def __del__(self):
            signal.raise_signal(number)

    def work():
        Unlucky()
        for _ in range(2000):
            time.sleep(0.01)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt) as caught, orderly_ending():
        work()
    assert exit_status(caught.value) == 128 + number
