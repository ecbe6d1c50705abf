"""``astrobinorb fit``: from data files to a summary of the posterior."""

import argparse
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from astropy.table import QTable

from ..exceptions import InputError
from ..fitter import fit_quietly
from ..plotting import view
from ..posterior import Posterior, result_of
from ..posterior.display import as_text
from ..posterior.summary import summary_page, summary_table
from ..report.folder import report_paths, write_report
from ..simulation import example_observations
from .fitting import add_fitting_arguments, fit_options
from .output import print_json, printable, with_flags
from .reading import add_reading_arguments, read_observations
from .short_help import add_parser_with_short_help

_MODES_SHOWN = 20
_EXAMPLES = """
    astrobinorb fit --example
    astrobinorb fit positions.csv velocities.csv --noise auto --output star
    astrobinorb fit positions.csv --parallax 53.18mas 0.12mas
    astrobinorb fit rv.txt --unit rv=m/s --companions auto
"""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    """Add the subcommand."""
    summary = "fit an orbit, and print the posterior's summary and the goodness of fit"
    parser = add_parser_with_short_help(
        subparsers,
        "fit",
        summary,
        usage="FILE [FILE ...] [options]",
        shown=("--example", "--json", "--save", "--output", "--overwrite"),
        examples=_EXAMPLES,
    )
    files = add_reading_arguments(parser)
    files.nargs, files.required = "*", False
    parser.add_argument("--example", action="store_true", help="fit the bundled simulated binary")
    add_fitting_arguments(parser)
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, for scripts")
    add("--modes", action="store_true", help="print each separate solution's summary too")
    add("--save", type=Path, metavar="FILE.fits", help="save the posterior")
    add(
        "--output",
        type=Path,
        metavar="DIR",
        help="write a report: tables, figures and report.html",
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Fit, print and save, and return the exit status."""
    if bool(args.files) == args.example:
        raise InputError("give one or more files to fit, or --example")
    options = fit_options(args)
    _check_destinations(args)
    observations = example_observations() if args.example else read_observations(args)
    posterior = fit_quietly(observations, threads=args.threads, **options)
    # Save first and print regardless: a closed pipe or a full disk must not cost the fit.
    try:
        if args.save:
            if args.output:  # it may be the folder to save in
                args.output.expanduser().mkdir(parents=True, exist_ok=True)
            posterior.write(args.save, overwrite=args.overwrite)
    except OSError as error:
        raise OSError(
            f"{args.save} was not saved ({error.strerror or error}); "
            f"--seed {posterior.fit_info['seed']} repeats this fit"
        ) from error
    finally:
        if args.json:
            print_json(_for_scripts(posterior))
        else:
            modes = posterior.modes[:_MODES_SHOWN] if args.modes else []
            print(printable("\n\n".join(_for_people(one) for one in (posterior, *modes))))
    if args.output:
        page = write_report(posterior, args.output, overwrite=args.overwrite)
        print(printable(f"astrobinorb: the report is {page}"), file=sys.stderr)
    return 0


def _check_destinations(args: argparse.Namespace) -> None:
    """Refuse now what could not be written after the fit."""
    taken = report_paths(args.output, args.overwrite) if args.output else []
    if not args.save:
        return
    save = args.save.expanduser().resolve()
    if save in [path.resolve() for path in taken]:
        raise InputError(f"the report writes {args.save} itself; leave out --save")
    if save.is_dir():
        raise InputError(f"{args.save} is a folder; --save takes a file's name")
    if save.parent.is_dir() and not os.access(save.parent, os.W_OK):
        raise InputError(f"the folder {args.save.parent} cannot be written to")
    if save.exists() and not args.overwrite:
        raise InputError(f"{args.save} already exists; pass --overwrite to replace it")
    if not save.parent.is_dir() and save.parent not in [path.parent.resolve() for path in taken]:
        raise InputError(f"there is no folder {args.save.parent} to save the posterior in")


def _for_people(posterior: Posterior) -> str:
    heading, summary, remarks = summary_page(result_of(posterior))
    if result_of(posterior).is_mode:  # the whole's warnings stand above
        remarks = [remark for remark in remarks if not remark.startswith(("Warning: ", "Remark: "))]
    return as_text(
        with_flags(heading), summary, [with_flags(remark) for remark in remarks], orbit=True
    )


def _by_name(summary: QTable) -> dict[str, Any]:
    return {row["name"]: {key: row[key] for key in summary.colnames[1:]} for row in summary}


def _for_scripts(posterior: Posterior) -> dict[str, Any]:
    summary = summary_table(result_of(posterior).quoted)
    outliers = None if posterior.outliers is None else view.suspect_rows(posterior, 0.01)
    compared = posterior.model_comparison
    return {
        "name": posterior.observations.name if posterior.observations else None,
        "summary": _by_name(summary),
        "summary_probability": summary.meta["probability"],
        "time_scale": summary.meta["time_scale"],
        "limits": summary.meta["limits"],
        "angles": summary.meta["angles"],
        "goodness_of_fit": asdict(posterior.goodness_of_fit),
        "warnings": posterior.warnings,
        "warning_codes": [warning.code for warning in posterior.warnings],
        "remarks": posterior.remarks,
        "remark_codes": [remark.code for remark in posterior.remarks],
        "effective_samples": posterior.effective_samples,
        "period_range": posterior.period_range,
        "modes": [
            {"probability": mode.probability, "summary": _by_name(mode.summary())}
            for mode in posterior.modes[:_MODES_SHOWN]
        ],
        "detection": posterior.detection,
        "noise": {**posterior.noise.meta, "terms": posterior.noise},
        "outliers": outliers,
        "parallax_comparison": posterior.parallax_comparison,
        "model_comparison": None if compared is None else {**compared.meta, "models": compared},
        "seed": posterior.fit_info["seed"],
        "version": posterior.fit_info["version"],
    }
