"""Compiling the kernels with the real NVRTC, which needs no driver, in a process of its own."""

import json
import subprocess
import sys

# CuPy's own compiler call. RawKernel puts these two options in front of it.
_COMPILE = """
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


def compile_logs(*architectures):
    done = subprocess.run(
        [sys.executable, "-c", _COMPILE, *architectures], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
