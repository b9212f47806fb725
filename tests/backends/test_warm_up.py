from quabimo_gpu.backends import warm_up
from quabimo_gpu.backends.cpu import run_ladder
from quabimo_gpu.search.finish import _polish


def test_the_helper_compiles_the_very_signatures_that_a_search_uses():
    warm_up.warm_up()
    warm_up._compile_later_half()
    assert len(run_ladder.signatures) == len(_polish.signatures) == 1
