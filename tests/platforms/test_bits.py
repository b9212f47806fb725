"""Other platforms give this one's bits. `.ci/arm` and `.ci/windows` set them up."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


def bits(*python):
    script = Path(__file__).with_name("bits.py")
    done = subprocess.run([*python, "-I", script], input=b"", capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return json.loads(done.stdout)


@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    ("runner", "python", "machine"),
    [
        pytest.param("qemu-aarch64", "ARM_PYTHON", "aarch64", marks=pytest.mark.arm),
        pytest.param("wine", "WINDOWS_PYTHON", "AMD64", marks=pytest.mark.wine),
    ],
)
def test_searches_volleys_and_null_tests(runner, python, machine):
    assert bits(runner, os.environ[python]) == [machine, bits(sys.executable)[1]]
