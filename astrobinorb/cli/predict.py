"""``astrobinorb predict`` and ``astrobinorb plan``: the future, from a saved posterior."""

import argparse
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from ..exceptions import InputError
from ..posterior import Posterior, result_of
from ..posterior.prediction import in_summary_units, position_of
from ..posterior.summary import summary_table, summary_units
from ..utils.epochs import from_days, to_days
from ..utils.limits import check_limit
from ..utils.visibility import best_time_of_night, is_up
from .fitting import DATES, date, quantity
from .output import print_json, print_problem, print_table

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation, SkyCoord

_DATES = f"{DATES} (UTC)"
_USUAL_DATES, _MOST_DATES = 500, 100_000
#: By default the dates that are listed, with the gaps that they keep, fill this share of the range.
_SHARE_FILLED = 1 / 3
#: Times that are more days apart than this are of different nights.
_LONGEST_NIGHT = 0.75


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
    add("--step", type=quantity, metavar="TIME", help=f"such as 1d (default: {_USUAL_DATES} dates)")
    add("--position-err", type=quantity, metavar="ANGLE", help="a position's precision, as in 2mas")
    add("--rv-err", type=quantity, metavar="SPEED", help="a velocity's precision, as in 0.1km/s")
    add("--best", type=int, default=10, metavar="N", help="how many dates to list (default: 10)")
    add(
        "--apart",
        type=quantity,
        metavar="TIME",
        help="the least time between them (default: the range over 3 N, and at least a night)",
    )
    add(
        "--sky-position",
        metavar="'RA DEC'",
        help="where the star is, as in '19h39m06s +76d25m19s' (default: from the data)",
    )
    add(
        "--site",
        nargs=2,
        type=quantity,
        metavar=("LATITUDE", "LONGITUDE"),
        help="the observatory, east positive, as in -24.6deg -70.4deg (default: anywhere)",
    )
    parser.set_defaults(run=_plan)


def _predict(args: argparse.Namespace) -> int:
    posterior = Posterior.read(args.posterior)
    table = posterior.predict(from_days(args.dates, "utc"), level=args.level)
    if args.json:
        print_json(table)
    else:
        print_table(in_summary_units(table, summary_table(result_of(posterior).quoted)))
    return 0


def _grid(args: argparse.Namespace) -> np.ndarray:
    """Return the dates to choose from, in days of TT since J2000."""
    start, end = args.between
    if end <= start or args.best < 1:
        raise InputError("--between takes the earlier date first, and --best a positive number")
    if args.step is None:
        return np.linspace(start, end, _USUAL_DATES)
    if not args.step.unit.is_equivalent(u.day) or not args.step.value > 0:
        raise InputError(f"--step must be a positive time, such as 1d, not {args.step}")
    step = args.step.to_value(u.day)
    check_limit((end - start) / step, _MOST_DATES, "dates", "use a longer --step")
    return start + step * np.arange((end - start) / step + 1e-6)


def _site(angles: list[u.Quantity]) -> "EarthLocation":
    from astropy.coordinates import EarthLocation

    latitude, longitude = (one * u.deg if one.unit == u.one else one for one in angles)
    are_angles = latitude.unit.is_equivalent(u.deg) and longitude.unit.is_equivalent(u.deg)
    if not (are_angles and abs(latitude) <= 90 * u.deg):
        raise InputError("--site takes a latitude and an east longitude, as in -24.6deg -70.4deg")
    return EarthLocation(lat=latitude, lon=longitude)


def _at_night(days: np.ndarray, star: "SkyCoord", site: "EarthLocation") -> np.ndarray:
    """Move each time at which the star is not up to the best of the nearest night."""
    place, on_earth = (star.icrs.ra.rad, star.icrs.dec.rad), (site.lat.rad, site.lon.rad)
    best = best_time_of_night(*place, days, on_earth)
    stays = is_up(*place, days, on_earth) | (best < days[0]) | (best > days[-1])
    return np.where(stays, days, best)


def _plan(args: argparse.Namespace) -> int:
    days, site = _grid(args), _site(args.site) if args.site else None
    posterior = Posterior.read(args.posterior)
    result = result_of(posterior)
    star = position_of(result.setup, args.sky_position)
    if star is not None and site is not None:
        days = _at_night(days, star, site)
    usual_gap = max(_SHARE_FILLED * np.ptp(args.between) / args.best, _LONGEST_NIGHT) * u.day
    ranked = posterior.rank_dates(
        from_days(days, "utc"),
        args.quantity,
        position_err=args.position_err,
        rv_err=args.rv_err,
        apart=usual_gap if args.apart is None else args.apart,
        sky_position=star,
        site=site,
    )[: args.best]
    if star is None:
        message = "the data do not say where the star is, so it may not be up on these dates"
        print_problem("warning", f"{message}: give --sky-position")
    if args.json:
        print_json(ranked)
        return 0
    ranked["error"] = ranked["error"].to(summary_units(result, [args.quantity])[args.quantity])
    print_table(ranked)
    return 0
