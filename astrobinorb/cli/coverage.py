"""``astrobinorb coverage``: how often the error bars hold the truth."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from ..calibration import Coverage, coverage
from ..calibration.experiment import EFFECTIVE_SAMPLES
from ..exceptions import FitWarning, InputError
from ..fitter import fit_quietly
from ..io.atomic import atomic_path
from ..posterior import Posterior
from ..settings import checked_seed, whole_number
from ..simulation import paper_binary, paper_campaign
from .fitting import add_fitting_arguments, fit_options
from .output import print_json, printable
from .reading import add_reading_arguments, read_observations
from .short_help import add_parser_with_short_help

_EXAMPLES = """
    astrobinorb coverage star.inp --trials 300 --plot coverage.png
    astrobinorb coverage --posterior star.fits --save trials.ecsv
"""
_PICTURES = (".png", ".pdf", ".svg")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    """Add the subcommand."""
    summary = "simulate and fit many times, and count how often the error bars hold the truth"
    details = (
        "By default the binary and the campaign are those of Lucy (2018). With data files or a "
        "saved posterior, the best fit is the truth, observed at the same epochs with the same "
        "errors."
    )
    parser = add_parser_with_short_help(
        subparsers,
        "coverage",
        summary,
        usage="[FILE ...] [options]",
        shown=("--posterior", "--trials", "--workers", "--json", "--save", "--plot"),
        examples=_EXAMPLES,
        details=details,
    )
    add_reading_arguments(parser)
    add = parser.add_argument
    add("--posterior", metavar="FILE.fits", help="a saved fit, whose options are used again")
    add("--trials", type=int, default=1000, metavar="N", help="default: 1000")
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add_fitting_arguments(parser)
    actions = {action.dest: action for action in parser._actions}
    actions["files"].nargs, actions["files"].required = "*", False
    actions["effective_samples"].default = EFFECTIVE_SAMPLES
    actions["effective_samples"].help = f"in each trial (default: {EFFECTIVE_SAMPLES})"
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, for scripts")
    add("--plot", type=Path, metavar="FILE.png", help="draw the result, as PNG, PDF or SVG")
    add("--save", type=Path, metavar="FILE.ecsv", help="save each trial's ranks and p-value")
    add("--overwrite", action="store_true", help="replace files that exist")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Run the experiment, print and save, and return the exit status."""
    if args.files and args.posterior:
        raise InputError("give data files or --posterior, not both")
    _check_output(args.plot, "--plot", _PICTURES, args.overwrite)
    _check_output(args.save, "--save", (".ecsv",), args.overwrite)
    options = _given_options(args) | {"seed": checked_seed(args.seed)}
    options["effective_samples"] = args.effective_samples
    whole_number(args.trials, "trials", 1)
    set_up: tuple[Any, ...]
    if args.posterior:
        set_up = (Posterior.read(args.posterior),)
    elif args.files:
        thorough = options | {"effective_samples": max(args.effective_samples, 10_000)}
        set_up = (fit_quietly(read_observations(args), threads=args.workers, **thorough),)
    else:
        set_up = paper_binary(), paper_campaign()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the printed result holds them
        result = coverage(*set_up, trials=args.trials, workers=args.workers, **options)

    if args.json:
        names = ("failed", "missed_periods", "p_values", "warnings", "seed")
        counts = {"summary": result.summary(), "trials": len(result.trials)}
        print_json(counts | {name: getattr(result, name) for name in names})
    else:
        print(printable(repr(result)))
    if args.save:
        _save(result, args.save, args.overwrite)
    if args.plot:
        _plot(result, args.plot, args.overwrite)
    return 0


def _given_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that differ from their defaults: only those replace a saved fit's."""
    bare = argparse.ArgumentParser()
    add_fitting_arguments(bare)
    defaults = fit_options(bare.parse_args([]))
    return {name: value for name, value in fit_options(args).items() if value != defaults[name]}


def _check_output(path: Path | None, flag: str, suffixes: tuple[str, ...], overwrite: bool) -> None:
    """Refuse now what could not be written after a long run."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} takes a file that ends in {' or '.join(suffixes)}, not {path}")
    if not path.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {path.parent}")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists; pass --overwrite to replace it")


def _save(result: Coverage, path: Path, overwrite: bool) -> None:
    table = result.trials.copy()
    for name in result.ranks.colnames:
        table[f"rank_{name}"] = result.ranks[name]
    table.meta["seed"] = result.seed
    with atomic_path(path, overwrite=overwrite) as scratch:
        table.write(scratch, format="ascii.ecsv")


def _plot(result: Coverage, path: Path, overwrite: bool) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 4.8), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    result.plot_fractions(ax=left)
    result.plot_p_values(ax=middle)
    result.plot_ranks(ax=right)
    with atomic_path(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch)
