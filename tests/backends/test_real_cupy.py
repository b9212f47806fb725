"""What can be shown with the real CuPy and NVRTC, and no driver. Each runs in its own process."""

import importlib.metadata
import json
import re
import subprocess
import sys

import pytest

from quabimo_gpu.backends.cuda.geometry import REGISTERS
from quabimo_gpu.backends.cuda.source import KERNELS

ARCHITECTURES = ("75", "80", "89", "90", "120")

# CuPy's own compiler call. RawKernel puts these two options in front of it.
COMPILE = """
import io, json, sys
from cupy.cuda import compiler
from quabimo_gpu.backends.cuda.source import kernel_source
# Its memo is kept by device, which takes a driver.
compiler._get_arch_for_options_for_nvrtc = compiler._get_arch_for_options_for_nvrtc.__wrapped__
logs = {}
for arch in sys.argv[1:]:
    log = io.StringIO()
    options = ("--std=c++17", "-ftz=true", "--ptxas-options=-v")
    compiler.compile_using_nvrtc(kernel_source(), options, arch, log_stream=log)
    logs[arch] = log.getvalue()
print(json.dumps(logs))
"""


def python(*arguments):
    if "cupy" not in importlib.metadata.packages_distributions():
        pytest.skip("CuPy is not installed")
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_nvrtc_compiles_the_source_without_spills():
    done = python("-c", COMPILE, *ARCHITECTURES)
    assert done.returncode == 0, done.stderr
    for arch, log in json.loads(done.stdout).items():
        assert set(re.findall(rf"entry function '(\w+)' for 'sm_{arch}'", log)) == set(KERNELS)
        spills = re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log)
        assert spills == ["0"] * 3 * len(KERNELS), log
        assert max(map(int, re.findall(r"Used (\d+) registers", log))) <= REGISTERS
        assert "warning" not in log


def test_auto_falls_back_quietly_and_cuda_gives_the_reason():
    demo = ("-m", "quabimo_gpu", "demo", "--steps", "1", "--json")
    auto, cuda = python(*demo), python(*demo, "--backend", "cuda")
    record = json.loads(auto.stdout)
    assert (record["backend"], "warning" in auto.stderr) == ("cpu", False)
    assert record["backend_reason"] in (
        "no NVIDIA driver is installed",
        "no CUDA device is visible",
    )
    assert (cuda.returncode, record["backend_reason"] in cuda.stderr) == (2, True)
