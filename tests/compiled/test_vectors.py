import re

from numba import njit

from quabimo_gpu.search.replica.followers import score_move
from quabimo_gpu.search.replica.state import aligned_zeros, blank_states, lay_out, view


def test_the_scoring_loop_is_made_of_vector_instructions():
    @njit
    def score(layouts, tables, states):
        replica = view(layouts[0], tables, states, 0)
        return score_move(replica, replica.gains, replica.sums, replica.moved)

    layout = lay_out(2, 32, 1)
    assert score(layout, aligned_zeros(128), blank_states(layout, 1, 2)) == 0
    assembly = score.inspect_asm(score.signatures[0])
    assert re.search(r"pmaxsd|pcmpgtd|smax\S*\s+[vz]\d", assembly)  # x86 or Arm
