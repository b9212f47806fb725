"""Calling a benchmark's function in another installed version, for ratios from the same run."""

import argparse
import importlib
import json
import subprocess
import sys
from pathlib import Path


def add_other_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--against", metavar="PYTHON", help="of an environment with another version"
    )


class Other(subprocess.Popen):
    """Its functions take and give JSON's types, and use public names only."""

    def __init__(self, python: str) -> None:
        # The checkout goes last on its path, so that it finds `bench` here but its own package.
        start = (
            "import sys; sys.path.append(sys.argv[1]); from bench.tools.other import serve; serve()"
        )
        command = [python, "-I", "-c", start, str(Path(__file__).parents[2])]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.version = json.loads(self.stdout.readline())

    def call(self, function: str, *arguments):
        print(json.dumps([function, *arguments], default=str), file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())


def serve() -> None:
    import quabimo_gpu as qb

    qb.null_test(qb.simulate_web(seed=1), 50, backend="cpu")
    print(json.dumps(qb.__version__), flush=True)
    for line in sys.stdin:
        function, *arguments = json.loads(line)
        module, name = function.rsplit(".", 1)
        print(json.dumps(getattr(importlib.import_module(module), name)(*arguments)), flush=True)
