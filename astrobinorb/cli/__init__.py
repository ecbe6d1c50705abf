"""The ``astrobinorb`` command."""

import argparse
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from ..exceptions import InputError
from ..utils.garbage import spare_imports
from ..version import __version__
from . import batch, coverage, fit, inspect, predict
from .output import print_problem

_SUBCOMMANDS = (fit, batch, inspect, predict, coverage)
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Parser(argparse.ArgumentParser):
    """Takes -5km/s for a value, and gives its errors on one line."""

    def __init__(self, **options: Any) -> None:
        # An abbreviated flag would stop working when a later release adds a similar one.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    @property
    def _whole_help(self) -> str:
        return "--help-all" if "--help-all" in self._option_string_actions else "--help"

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self._whole_help})\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:  # the process is ours
        spare_imports()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    parser = _Parser(
        prog="astrobinorb", description="Orbits, masses and parallaxes of binary stars."
    )
    parser.add_argument("--version", action="version", version=f"astrobinorb {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for subcommand in _SUBCOMMANDS:
        subcommand.add_parser(subparsers)
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0] in subparsers.choices:  # only it can take files after an option
        args = subparsers.choices[words[0]].parse_intermixed_args(words[1:])
    else:
        args = parser.parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print_problem("warning", message)
            status = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print_problem("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (InputError, ImportError) as error:
        print_problem("error", error)
    except MemoryError:
        print_problem("error", "there is not enough memory: try a smaller --effective-samples")
    except KeyboardInterrupt:
        return 130
    return 1
