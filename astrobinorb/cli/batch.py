"""``astrobinorb batch``: from a catalogue to one table of results."""

import argparse
from pathlib import Path

from ..batch import fit_many
from .fitting import add_fitting_arguments, fit_options
from .output import printable
from .reading import add_reading_arguments, read_options
from .short_help import add_parser_with_short_help

_EXAMPLES = """
    astrobinorb batch stars/ --output results.ecsv
    astrobinorb batch survey.csv --name-column star --output results.fits
"""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    """Add the subcommand."""
    summary = "fit many stars into one table; the same command resumes a run that was stopped"
    parser = add_parser_with_short_help(
        subparsers,
        "batch",
        summary,
        usage="PATH [PATH ...] --output FILE [options]",
        shown=("--output", "--name-column", "--star-priors", "--posteriors", "--workers"),
        examples=_EXAMPLES,
    )
    files = add_reading_arguments(parser)
    files.metavar = "PATH"
    files.help = "a folder or files, with one star in each file; or tables with --name-column"
    add_fitting_arguments(parser)
    parser.set_defaults(run=run, seed=0)

    add = parser.add_argument_group("catalogue").add_argument
    add(
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="the table: .ecsv, .csv, .fits or .parquet",
    )
    add("--name-column", metavar="HEADING", help="the column that names each row's star")
    add(
        "--star-priors",
        type=Path,
        metavar="FILE",
        help="a table of single stars' priors, with columns such as name, parallax (mas) and "
        "parallax_err (mas)",
    )
    add("--posteriors", type=Path, metavar="FOLDER", help="save each star's posterior there")
    add("--overwrite", action="store_true", help="start afresh if the output cannot be resumed")
    add("--workers", type=int, metavar="N", help="processes to use; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


def run(args: argparse.Namespace) -> int:
    """Fit and write the table. The exit status is 1 if no star at all could be fitted."""
    tally = fit_many(
        args.files,
        name_column=args.name_column,
        read=read_options(args),
        star_priors=args.star_priors,
        output=args.output,
        posteriors=args.posteriors,
        overwrite=args.overwrite,
        tally=True,
        workers=args.workers,
        scheduler=args.scheduler,
        **fit_options(args),
    )
    counts = ", ".join(f"{row['stars']} {row['status']}" for row in tally)
    print(printable(f"Wrote {args.output}: {counts}"))
    failed = tally[tally["status"] == "failed"]
    for first in failed:
        print(printable(f"The first to fail is {first['name']}: {first['message']}"))
    return int(len(failed) == len(tally))
