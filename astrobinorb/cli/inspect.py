"""``astrobinorb inspect``: show what was understood from data files, without fitting."""

import argparse
import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from ..kinds import Measurements
from ..kinds.columns import scale_unknown
from ..kinds.error_scales import SCALE_UNKNOWN
from ..observations import Observations, dataset_of
from ..utils.epochs import quiet_leap_seconds
from ..utils.messages import counted, plural
from .output import printable
from .reading import add_reading_arguments, read_observations

_ROWS_SHOWN = 10


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    """Add the subcommand."""
    summary = "show what was understood from data files, without fitting"
    parser = subparsers.add_parser("inspect", help=summary, description=summary.capitalize())
    add_reading_arguments(parser)
    parser.add_argument("--all", action="store_true", help="list every row, not only the ends")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Print the report, and return the exit status."""
    observations = read_observations(args)
    with quiet_leap_seconds():
        for line in _report(observations, args.all):
            print(printable(line.replace("\n", "?")).rstrip())
    return 0


def _report(observations: Observations, all_rows: bool) -> Iterator[str]:
    yield repr(observations)[1:-1]
    meta = dict(observations.meta)
    for source in meta.pop("read_from", []):
        precession = ", position angles precessed to J2000" * source["precessed"]
        yield f"{source['name']}: read as {source['format']}{precession}"
        width = max(map(len, source["columns"]), default=0)
        for heading, meaning in source["columns"].items():
            yield f"  {heading:{width}}  ->  {meaning}"
    meta.pop("precessed", None)
    if moved := meta.pop("made_barycentric", None):
        yield f"Epochs made barycentric from {moved['from']} ones"
    for key, value in meta.items():
        yield f"Header, not used in fits: {key} = {json.dumps(value, ensure_ascii=False)}"

    for part in dataset_of(observations):
        table, title = part.table, plural(part.noun).capitalize()
        yield ""
        yield title + (", with a full covariance matrix" if part.covariance is not None else "")
        if "instrument" in table.colnames:
            counts = Counter(table["instrument"].tolist())
            yield "Instruments: " + ", ".join(f"{name} ({n})" for name, n in counts.items())
        if unknown := int(scale_unknown(table).sum()):
            yield f"The errors of {counted(unknown, 'row')} are nominal: a fit finds their scale"
        own = ("time", "instrument", SCALE_UNKNOWN, *part.columns, *part.marks)
        if extras := [name for name in table.colnames if name not in own]:
            yield f"Kept, not used in fits: {', '.join(extras)}"
        yield from _rows(part, all_rows)


def _rows(part: Measurements, all_rows: bool) -> Iterator[str]:
    hidden = 0 if all_rows else max(len(part) - _ROWS_SHOWN, 0)
    half = _ROWS_SHOWN // 2
    table = part.table[np.r_[:half, -half:0]] if hidden else part.table
    time = table["time"]
    shown = Table({f"date ({time.scale.upper()})": [date[:16] for date in time.iso]})
    shown["JD"] = [f"{day:.5f}" for day in time.jd]
    for name, values in part.shown(table).items():
        shown[name] = values
        shown[name].format = None if shown[name].dtype.kind in "Ub" else ".6g"
    if "instrument" in table.colnames:
        shown["instrument"] = table["instrument"]
    lines = shown.pformat(max_lines=-1, max_width=-1)
    if hidden:
        lines.insert(-half, f"... {hidden} more; --all lists them")
    yield from lines
