"""Per-epoch measurements from VizieR."""

import re
from collections.abc import Sequence
from typing import Any

import astropy.units as u
from astropy.table import Table

from .. import limits
from ..exceptions import InputError
from ..observations import Observations
from ..places import listing
from .network import DEFAULT_TIMEOUT, ask, timeout_seconds

_IDENTIFIER = re.compile(r"[A-Za-z]+(/[\w+.-]+)+", re.ASCII)
_CUT_SHORT = re.compile(rb"""<INFO[^>]*value=["']OVERFLOW""")


def vizier_observations(
    table: str | Sequence[str], *, timeout: u.Quantity = DEFAULT_TIMEOUT, **options: Any
) -> Observations:
    """Fetch one star's positions or velocities from VizieR.

    Every row and column is fetched, and the star is picked out here, so its name never enters a
    query.

    Parameters
    ----------
    table : str or list of str
        VizieR's identifier of each table, such as "J/AJ/142/56/table1".
    timeout : `~astropy.units.Quantity`
        How long to wait for each table.
    **options
        Those of `astrobinorb.Observations.read`. A table of several stars needs ``select``.

    Returns
    -------
    `~astrobinorb.Observations`

    Raises
    ------
    InputError
        If the table or the star is unknown, or the columns leave something in doubt.
    TimeoutError, ConnectionError
        If VizieR does not answer in time, or not with a whole table.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> observations = abo.archives.vizier_observations(
    ...     "J/AJ/142/56/table1", select=wds_code, time_format="byear",
    ...     errors={"position": "5 mas"})  # doctest: +SKIP
    """
    identifiers = [table] if isinstance(table, str) else list(table)
    if len(set(identifiers)) < len(identifiers):
        raise InputError("a table is given twice, which would count its measurements twice")
    return Observations.read([fetch_table(name, timeout) for name in identifiers], **options)


def fetch_table(identifier: str, timeout: u.Quantity) -> Table:
    """Return all rows and columns of one table."""
    # The request is a list of lines, where other characters could add constraints or tables.
    if not isinstance(identifier, str) or not _IDENTIFIER.fullmatch(identifier):
        raise InputError(f"{identifier!r:.60} is not a VizieR identifier like J/AJ/142/56/table1")
    seconds = timeout_seconds(timeout)
    tables = ask("VizieR", lambda: _request(identifier, seconds), timeout)
    if not tables:
        raise InputError(f"VizieR has no rows for {identifier!r}; check the identifier")
    if identifier not in tables and len(tables) > 1:
        raise InputError(
            f"{identifier!r} is a catalogue of several tables; choose from "
            f"{listing(list(tables), 20)}"
        )
    table = tables[identifier] if identifier in tables else tables.popitem()[1]
    table.meta["name"] = identifier
    advice = "query VizieR for one star with astroquery, and pass that table to Observations.read"
    limits.check_limit(len(table), limits.MAX_ROWS, f"rows in {identifier}", advice)
    return table


def _request(identifier: str, seconds: float) -> dict[str, Table]:
    from astroquery import cache_conf
    from astroquery.vizier import VizierClass, conf

    # One row past the limit shows that a table is too long, without fetching all of it.
    client = VizierClass(
        columns=["**"], row_limit=limits.MAX_ROWS + 1, timeout=seconds, vizier_server=conf.server
    )
    # The cache would keep an error page for a week.
    with cache_conf.set_temp("cache_active", False):
        response = client.get_catalogs_async(identifier)
    response.raise_for_status()
    found = client._parse_result(response)
    if not hasattr(found, "keys"):
        raise ValueError("the reply is not a table")
    tables = {name: found[name] for name in found.keys()}  # noqa: SIM118 (it iterates as a list)
    if _CUT_SHORT.search(response.content) and sum(map(len, tables.values())) <= limits.MAX_ROWS:
        raise ValueError("the server cut the table short")
    return tables
