import subprocess
import sys

# In a process of its own, since other tests call compiled code in other ways.
SEARCH = """
import gc, numba, quabimo_gpu as qb
from quabimo_gpu.backends.warm_up import warm_up
from tests.reference import random_web

def compiled():
    kind = numba.core.dispatcher.Dispatcher
    found = (each for each in gc.get_objects() if issubclass(type(each), kind))
    return {(each, own) for each in found for own in each.signatures}

warm_up()
qb.compute_modules
before = compiled()
assert qb.compute_modules(random_web(1, 40, 80), seed=1).course.temperatures
assert before and compiled() == before
"""


def test_a_search_compiles_nothing_after_it(request):
    assert (
        subprocess.run([sys.executable, "-c", SEARCH], cwd=request.config.rootpath).returncode == 0
    )
