"""Run astrobinorb beside its peers on two cores, and print the ratios."""

import argparse
import os
import sys
import traceback
from pathlib import Path

from astrobinorb.io.atomic import atomic_path

from . import (
    campaigns,
    earlier,
    effects,
    gaia,
    honesty,
    multiples,
    noise,
    resources,
    speed,
    surveys,
    waiting,
)
from .harness import CORES, QUICK, Effort
from .report import Line, as_text

BENCHMARKS = {
    "command": waiting.command,
    "emcee": speed.beside_emcee,
    "default": speed.default_fit,
    "orbitize": speed.beside_orbitize,
    "kepmodel": speed.beside_kepmodel,
    "kepler": speed.kepler_equation,
    "gaia": gaia.catalogue,
    "visits": surveys.four_visits,
    "survey": surveys.whole_survey,
    "first": earlier.first_run,
    "tied": earlier.tied_fits,
    "untidy": campaigns.untidy,
    "slowest": campaigns.slowest,
    "harder": speed.harder_fits,
    "noise": noise.automatic_noise,
    "effects": effects.costs,
    "multiples": multiples.beside_others,
    "earlier": earlier.fits,
    "tests": earlier.tests,
    "seeds": honesty.seed_scatter,
    "rows": resources.many_rows,
    "memory": resources.peak_memory,
}
#: These take many minutes each, and run only when named.
_ON_REQUEST = {"earlier", "tests", "multiples"}
_NEED_NO_DATA = {"kepler", "rows"}
_PAGE = Path(__file__).parents[1] / "docs" / "results" / "performance.inc"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; default: most")
    add(
        "--data",
        type=Path,
        default=os.environ.get("ASTROBINORB_REFERENCE_DATA"),
        help="the folder with reference.json; default: $ASTROBINORB_REFERENCE_DATA",
    )
    add("--quick", action="store_true", help="only check that it works; the figures mean nothing")
    add(
        "--output",
        type=Path,
        help=f"where to write the table; a full run writes docs/results/{_PAGE.name}",
    )
    args = parser.parse_args()
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"{', '.join(sorted(unknown))}: not one of {', '.join(BENCHMARKS)}")
    usual = [name for name in BENCHMARKS if name not in _ON_REQUEST]
    args.full = not args.names and not args.quick
    args.names, args.data = args.names or usual, args.data and args.data.resolve()
    if set(args.names) - _NEED_NO_DATA and not (
        args.data and (args.data / "reference.json").exists()
    ):
        parser.error("--data or ASTROBINORB_REFERENCE_DATA must name a folder with reference.json")
    return args


def main() -> int:
    """Run the benchmarks. The status is 1 if one could not be measured."""
    args = _arguments()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    lines, broken = [], False
    for name in args.names:
        try:
            for line in BENCHMARKS[name](args.data, QUICK if args.quick else Effort()):
                print(" | ".join(filter(None, line)), file=sys.stderr)
                lines.append(line)
        except Exception as error:  # the others are still worth having
            traceback.print_exc()
            lines.append(Line(name, f"failed: {type(error).__name__}"))
            broken = True
    text = as_text(lines) + "\nThis was a quick run: its figures mean nothing.\n" * args.quick
    print(f"\n{text}", end="")
    if path := args.output or (args.full and not broken and _PAGE):
        with atomic_path(path, overwrite=True) as scratch:
            scratch.write_text(text, encoding="utf-8")
        print(f"Wrote {path}", file=sys.stderr)
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
