"""Each test runs a miniature package, laid out like the real one, in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quabimo_gpu

CALLEE = "from quabimo_gpu.compiled.jit import inner\n@inner\ndef callee(): return {}\n"
CALLER = """
import logging
from quabimo_gpu.callee import callee
from quabimo_gpu.compiled.jit import entry
logging.basicConfig(level="INFO")
@entry
def caller(): return callee()
print(caller())
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "quabimo_gpu"
    shutil.copytree(Path(quabimo_gpu.__file__).parent, copy, ignore=lambda *_: ["__pycache__"])
    (copy / "callee.py").write_text(CALLEE.format(1))
    (copy / "caller.py").write_text(CALLER)
    return copy


def run(package, **variables):
    """The value, and whether it had to be compiled."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-m", "quabimo_gpu.caller"],
        cwd=package.parent,
        env=environment | variables,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout), "Compiling" in done.stderr


def test_the_cache_is_used_until_a_callee_changes_or_it_is_damaged(package):
    assert [run(package), run(package)] == [(1, True), (1, False)]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == (2, True)
    (entry,) = (package / "__pycache__").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [run(package), run(package)] == [(2, True), (2, False)]


def test_no_writable_folder_does_no_harm(package):
    # A file in the way stops even root.
    blocked = package / "__pycache__"
    blocked.touch()
    assert run(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (1, True)
