"""The `quabimo` command: its subcommands, and what each kind of failure looks like."""

import argparse
import gc
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from quabimo_gpu.cli.commands import (
    analyses,
    doctor,
    example,
    layers,
    modules,
    nulls,
    plot,
    read,
    simulate,
)
from quabimo_gpu.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, NoticeHandler, say, tell_error
from quabimo_gpu.support.errors import DeviceError, InputError
from quabimo_gpu.version import __version__


def build_parser() -> argparse.ArgumentParser:
    """Each subcommand sets `command`, a function from the options to the exit status."""
    parser = argparse.ArgumentParser(
        prog="quabimo", description="Find the modules of bipartite webs, by Barber's Q."
    )
    parser.add_argument("--version", action="version", version=f"quabimo-gpu {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (example, read, modules, nulls, layers, analyses, plot, simulate, doctor):
        module.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    options = build_parser().parse_args(arguments)
    logger, handler = logging.getLogger("quabimo_gpu"), NoticeHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"quabimo: warning: {message}")
            status = options.command(options)
        sys.stdout.flush()
        return status
    except InputError as error:
        tell_error(error)
        return BAD_INPUT
    except KeyboardInterrupt:
        say("quabimo: interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (OSError, MemoryError, DeviceError) as error:
        say(f"quabimo: {str(error) or 'out of memory'}")
        return FAILED
    finally:
        logger.removeHandler(handler)


def run() -> None:
    """The entry point."""
    # Collecting numba's many objects, on import and at exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)
