"""`python -m quabimo_gpu` is the `quabimo` command."""

from quabimo_gpu.cli.main import run

if __name__ == "__main__":
    run()
