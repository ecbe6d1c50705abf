"""A parallax prior from Gaia or SIMBAD."""

import re
import warnings

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..exceptions import DataWarning, InputError
from ..kinds.columns import as_float64, bare, labels, mask_of
from ..priors import Normal
from .network import DEFAULT_TIMEOUT, ask, checked_name

HIGH_RUWE = 1.4

_GAIA_NAME = re.compile(r"Gaia E?DR3 (\d{1,19})", re.ASCII | re.IGNORECASE)
_GAIA_BIBCODE = re.compile(r"yCat\.13(37|45|50|55)")


def parallax_prior(
    name: str, *, source: str = "gaia", timeout: u.Quantity = DEFAULT_TIMEOUT
) -> Normal:
    """Fetch a star's parallax, to pass as ``Priors(parallax=...)``.

    The catalogue's value and error are used as they are, with no zero-point correction.

    Parameters
    ----------
    name : str
        Any name that SIMBAD knows, or "Gaia DR3 " and a source identifier.
    source : {"gaia", "simbad"}
        Gaia DR3's single-star solution, or the value that SIMBAD prefers.
    timeout : `~astropy.units.Quantity`
        How long to wait for each service.

    Returns
    -------
    `~astrobinorb.Normal`
        The parallax and its error, in mas.

    Warns
    -----
    DataWarning
        If Gaia's RUWE is above 1.4, or is not known for a parallax from Gaia.

    Raises
    ------
    InputError
        If the name is unknown, or the star has no positive parallax.
    TimeoutError, ConnectionError
        If a service does not answer in time, or not with a table.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> prior = abo.archives.parallax_prior("HD 4747")  # doctest: +SKIP
    """
    name = checked_name(name)
    if source == "gaia":
        return _from_gaia(name, timeout)
    if source != "simbad":
        raise InputError(f"source must be 'gaia' or 'simbad', not {source!r}")
    star = _simbad_star(name, timeout)
    prior = _normal(star, "plx_value", "plx_err", f"SIMBAD has no usable parallax for {name!r}")
    if _GAIA_BIBCODE.search(labels(star["plx_bibcode"])[0]):
        _warn(
            f"SIMBAD's parallax of {name!r} is Gaia's, which orbital motion can bias; "
            "source='gaia' also checks its RUWE"
        )
    return prior


def _simbad_star(name: str, timeout: u.Quantity) -> Table:
    literal = name.replace("'", "''")
    query = (
        "SELECT basic.main_id, basic.plx_value, basic.plx_err, basic.plx_bibcode, ids.ids "
        "FROM basic JOIN ident ON ident.oidref = basic.oid JOIN ids ON ids.oidref = basic.oid "
        f"WHERE ident.id = '{literal}'"
    )

    def request() -> Table:
        from astroquery.simbad import SimbadClass

        table = SimbadClass().query_tap(query, maxrec=10)
        return table["plx_value", "plx_err", "plx_bibcode", "ids"]

    table = ask("SIMBAD", request, timeout)
    if len(table) != 1:
        problem = "knows several objects as" if len(table) else "does not know the name"
        raise InputError(f"SIMBAD {problem} {name!r}")
    return table


def gaia_identifier(name: str, timeout: u.Quantity) -> int:
    """Return a star's number in Gaia DR3."""
    names = [name]
    if not _GAIA_NAME.fullmatch(name):
        names = labels(_simbad_star(name, timeout)["ids"])[0].split("|")
    found = {int(match[1]) for other in names if (match := _GAIA_NAME.fullmatch(other.strip()))}
    if len(found) != 1:
        raise InputError(
            f"SIMBAD lists {len(found) or 'no'} Gaia DR3 sources for {name!r}; name one star of "
            "the pair, or pass source='simbad'"
        )
    return found.pop()


def _from_gaia(name: str, timeout: u.Quantity) -> Normal:
    identifier = gaia_identifier(name, timeout)
    columns = ("parallax", "parallax_error", "ruwe")
    query = f"SELECT {', '.join(columns)} FROM gaiadr3.gaia_source WHERE source_id = {identifier}"

    def request() -> Table:
        from astroquery.gaia import Gaia  # the import itself contacts the archive

        return Gaia.launch_job(query).get_results()[columns]

    table = ask("The Gaia archive", request, timeout)
    if not len(table):
        raise InputError(f"Gaia DR3 has no source {identifier}")
    lacking = f"Gaia DR3 has no usable parallax for {name!r}; try source='simbad'"
    prior = _normal(table, "parallax", "parallax_error", lacking)
    ruwe = first_value(table, "ruwe")
    if not ruwe <= HIGH_RUWE:
        found = "no RUWE" if np.isnan(ruwe) else f"RUWE = {ruwe:.2f} (above {HIGH_RUWE})"
        _warn(
            f"Gaia DR3 has {found} for {name!r}: orbital motion may have biased the parallax by "
            "more than its error; widen the prior, or fit without it"
        )
    return prior


def first_value(table: Table, name: str) -> float:
    """Return the number in a column's first row, or NaN if it is masked."""
    return np.nan if mask_of(table[name])[0] else float(as_float64(bare(table[name]))[0])


def _normal(table: Table, value: str, error: str, lacking: str) -> Normal:
    mean, sigma = (first_value(table, n) * (table[n].unit or u.mas) for n in (value, error))
    if not (mean > 0 and sigma > 0):
        raise InputError(lacking)
    return Normal(mean.to(u.mas), sigma.to(u.mas))


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
