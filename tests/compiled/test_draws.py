import math

from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from quabimo_gpu.compiled.draws import draw, minus_log

call_draw = njit(lambda key, counter: draw(key, counter))
call_minus_log = njit(lambda bits: minus_log(bits))


def test_draws_are_the_published_splitmix64_sequence():
    drawn = [call_draw(1234567, counter) % 2**64 for counter in range(3)]
    assert drawn == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@given(st.integers(0, 2**32 - 1))
def test_the_integer_logarithm(bits):
    assert abs(call_minus_log(bits) / 2**16 + math.log((bits + 0.5) / 2**32)) < 2e-4
