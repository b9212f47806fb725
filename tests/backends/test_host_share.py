"""The benchmark of the host's share still runs, and its counts make sense."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.kernels

# In a process of its own, because its stand-in takes CuPy's place.
_CODE = """
import json, quabimo_gpu as qb
from bench.tools import host_share
host_share.resident = lambda web: 1
small, large = (qb.simulate_web(*shape, 3, noise=0.4, seed=1) for shape in ((8, 12), (14, 30)))
figures = host_share.measure(small, large, 300, 300, 3)
assert set(figures) == set(host_share.MEANINGS)
print(json.dumps(figures))
"""


def test_a_small_run():
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", _CODE], capture_output=True, text=True, cwd=root)
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert (figures["n_light"], figures["n_large"], figures["copies_large"]) == (300, 3, 64)
    assert 0 <= figures["filled_share"] < 0.8, "so few small nulls cannot fill the device"
    assert 0 < figures["seats_busy"] <= 1
    assert all(figures[f"host_ms_{kind}"] > 0 for kind in ("light", "large", "small"))
