"""Per-epoch measurements from VizieR."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import astropy.units as u
from astropy.table import Table, vstack

from ..exceptions import InputError
from ..io.tables.standard import parse_tables, server_complaints
from ..observations import Observations
from ..utils import limits
from ..utils.messages import listing
from .network import DEFAULT_TIMEOUT, ask, timeout_seconds

_IDENTIFIER = re.compile(r"[A-Za-z]+(/[\w+.-]+)+", re.ASCII)
_WHOLE_DOCUMENT = re.compile(rb"</(\w+:)?VOTABLE\s*>")
_UNKNOWN = re.compile(r"(?i)(table|catalog).*not found")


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
    # A catalogue's identifier asks for all its tables. VizieR takes any case.
    own = {n: t for n, t in tables.items() if f"{n}/".lower().startswith(f"{identifier}/".lower())}
    if not own:
        raise InputError(
            f"VizieR answered {identifier!r} with {listing(list(tables), 20)}; if that is the "
            "table that you want, ask for it by that name"
        )
    if identifier not in own and len(own) > 1:
        raise InputError(
            f"{identifier!r} is a catalogue of several tables; choose from {listing(list(own), 20)}"
        )
    table = own[identifier] if identifier in own else own.popitem()[1]
    table.meta["name"] = identifier
    advice = "query VizieR for one star with astroquery, and pass that table to Observations.read"
    limits.check_limit(len(table), limits.MAX_ROWS, f"rows in {identifier}", advice)
    return table


def _request(identifier: str, seconds: float) -> dict[str, Table]:
    from astroquery.vizier import VizierClass, conf

    # One row past the limit shows that a table is too long, without fetching all of it.
    client = VizierClass(
        columns=["**"], row_limit=limits.MAX_ROWS + 1, timeout=seconds, vizier_server=conf.server
    )
    # Its own request would cache an error page for a week, or else switch a setting that all
    # threads share; and its parser sees only the notices that come before the rows.
    query = client.get_catalogs_async(identifier, get_query_payload=True)
    response = client._session.post(client._server_to_url(), data=query, timeout=seconds)
    response.raise_for_status()
    return _whole_tables(response.content)


def _whole_tables(reply: bytes) -> dict[str, Table]:
    """Return the tables that have rows, or raise `ValueError` if the reply may lack some."""
    if not _WHOLE_DOCUMENT.search(reply):
        raise ValueError("the reply is not a table, or it broke off")
    parts: dict[str, list[Table]] = {}
    for table in parse_tables(reply, [], Path(), "votable"):
        if len(table):
            parts.setdefault(table.meta.get("name", "?"), []).append(table)
    tables = {name: vstack(own) if len(own) > 1 else own[0] for name, own in parts.items()}
    complaints = server_complaints(reply)
    unknown = not tables and any(_UNKNOWN.search(complaint) for complaint in complaints)
    at_own_limit = any(len(table) > limits.MAX_ROWS for table in tables.values())
    if complaints and not unknown and not at_own_limit:
        raise ValueError(f"it reports {complaints[0]}")
    return tables
