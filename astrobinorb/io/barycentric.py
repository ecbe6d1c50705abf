"""Geocentric and heliocentric epochs, moved to the solar system's barycentre."""

import re
from typing import TYPE_CHECKING, Any

import astropy.units as u
from astropy.time import Time

from ..exceptions import InputError
from ..kinds.scans import GAIA, HIPPARCOS, measured_by
from ..kinds.timings import Timings
from ..utils.epochs import quiet_leap_seconds
from .dataset import Dataset
from .options import ReadOptions
from .questions import Question
from .sky_position import EXAMPLE, star_position

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

_BODIES = {"geocentric": "earth", "heliocentric": "sun"}
#: The headings that say where the epochs were taken.
_MARKS = {"barycentric": r"b[kmt]?jd", "heliocentric": r"hm?jd"}


def to_barycentre(time: Time, star: "SkyCoord", origin: str) -> Time:
    """Return when the light that passed the Earth or the Sun would pass the barycentre, in TDB."""
    from astropy.constants import c
    from astropy.coordinates import UnitSphericalRepresentation, get_body_barycentric

    towards = star.icrs.represent_as(UnitSphericalRepresentation).to_cartesian()
    with quiet_leap_seconds():
        body = get_body_barycentric(_BODIES[origin], time, ephemeris="builtin")
        return time.tdb + body.dot(towards) / c


def make_barycentric(dataset: Dataset, source: str, options: ReadOptions) -> None:
    """Convert one file's epochs as the options ask, and record that in its metadata."""
    origin, headings = options.to_barycentric, dataset.meta.get("columns", {})
    dates = " ".join(name for name, meaning in headings.items() if meaning.startswith("time"))
    said = [kind for kind, mark in _MARKS.items() if re.search(mark, dates.lower())]
    if "made_barycentric" in dataset.meta or said not in ([], [origin]):
        raise InputError(
            f"the epochs of {source} are {said[0] if said else 'barycentric already'}, not "
            f"{origin}; to_barycentric takes one entry for each file, with None (or nothing "
            "between the commas) for a file that needs no change"
        )
    # The two missions give their epochs at the barycentre, and so do the catalogues made of them.
    series = [(part, ~measured_by(part.table, GAIA, HIPPARCOS)) for part in dataset if part.joins]
    if not (series := [(part, rows) for part, rows in series if rows.any()]):
        return
    star = _star(dataset, source, options.take("sky_position"))
    for part, rows in series:
        origins, time = part.origins, part.table["time"]
        moved = to_barycentre(time, star, origin)
        if not rows.all():
            moved[~rows] = time[~rows]
        if isinstance(part, Timings):  # the observed epoch moves, and the calculated one does not
            with quiet_leap_seconds():
                part.table["delay"] += (moved - time.tdb).to(u.s)
        part.table["time"] = moved
        part.set_origins(origins)
    place = {"ra_deg": float(star.icrs.ra.deg), "dec_deg": float(star.icrs.dec.deg)}
    dataset.meta["made_barycentric"] = {"from": origin, **place}


def _star(dataset: Dataset, source: str, given: Any) -> "SkyCoord":
    """Return the position that was given, or else the one in the file's header or columns."""
    from astropy.coordinates import SkyCoord

    ra, dec = (dataset.meta.get(key) for key in ("ra_deg", "dec_deg"))
    if given is None and None not in (ra, dec) and (ra or dec):  # ORBIT's files have zeros for none
        return SkyCoord(ra * u.deg, dec * u.deg)
    if (star := star_position(given, next(iter(dataset)).table, source)) is None:
        problem = f"{source} does not say where the star is, which barycentric epochs need"
        raise Question(problem, sky_position=EXAMPLE)
    return star
