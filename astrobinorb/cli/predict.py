"""``astrobinorb predict`` and ``astrobinorb plan``: the future, from a saved posterior."""

import argparse

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..exceptions import InputError
from ..posterior import Posterior
from ..utils.epochs import from_days, to_days
from ..utils.limits import check_limit
from .fitting import DATES, date, quantity
from .output import print_json, print_table

_DATES = f"{DATES} (UTC)"
_MOST_DATES = 100_000


def _date(text: str) -> float:
    """Read a date as days of TT since J2000, for argparse."""
    return float(to_days(date(text, "utc")))


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    """Add the two subcommands."""

    def subcommand(name: str, summary: str) -> argparse.ArgumentParser:
        parser = subparsers.add_parser(name, help=summary, description=summary.capitalize())
        parser.add_argument("posterior", metavar="FILE.fits", help="saved by astrobinorb fit")
        parser.add_argument("--json", action="store_true", help="print JSON, for scripts")
        return parser

    parser = subcommand("predict", "predict positions and velocities, with credible bands")
    parser.add_argument("dates", nargs="+", type=_date, metavar="DATE", help=_DATES)
    parser.add_argument("--level", type=float, default=0.6827, help="the probability in each band")
    parser.set_defaults(run=_predict)

    parser = subcommand("plan", "rank dates by how much a measurement would improve a quantity")
    add = parser.add_argument
    add("quantity", help="such as mass1")
    add("--between", nargs=2, type=_date, required=True, metavar=("START", "END"), help=_DATES)
    add("--step", type=quantity, metavar="TIME", help="such as 1d (default: 500 dates)")
    add("--position-err", type=quantity, metavar="ANGLE", help="a position's precision, as in 2mas")
    add("--rv-err", type=quantity, metavar="SPEED", help="a velocity's precision, as in 0.1km/s")
    add("--best", type=int, default=10, metavar="N", help="how many dates to list (default: 10)")
    parser.set_defaults(run=_plan)


def _show(table: QTable, args: argparse.Namespace) -> int:
    (print_json if args.json else print_table)(table)
    return 0


def _predict(args: argparse.Namespace) -> int:
    time = from_days(args.dates, "utc")
    return _show(Posterior.read(args.posterior).predict(time, level=args.level), args)


def _plan(args: argparse.Namespace) -> int:
    start, end = args.between
    if end <= start or args.best < 1:
        raise InputError("--between takes the earlier date first, and --best a positive number")
    days = np.linspace(start, end, 500)
    if args.step is not None:
        if not args.step.unit.is_equivalent(u.day) or not args.step.value > 0:
            raise InputError(f"--step must be a positive time, such as 1d, not {args.step}")
        step = args.step.to_value(u.day)
        check_limit((end - start) / step, _MOST_DATES, "dates", "use a longer --step")
        days = start + step * np.arange((end - start) / step + 1e-6)
    errors = {"position_err": args.position_err, "rv_err": args.rv_err}
    ranked = Posterior.read(args.posterior).rank_dates(
        from_days(days, "utc"), args.quantity, **errors
    )
    return _show(ranked[: args.best], args)
