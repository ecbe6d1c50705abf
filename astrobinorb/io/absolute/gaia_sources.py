"""Many sources of Gaia's epoch astrometry, read in one pass.

It takes only those of which the ordinary reader would have nothing to say.
"""

import itertools
import warnings
from collections.abc import Sequence

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...exceptions import InputError
from ...kinds.scan_slices import ScanSlice, slices_of
from ...kinds.scans import mistaken_unit
from ...utils.messages import Places
from ..consistency.precision import errors_over_scatter, rounding
from ..options import ReadOptions
from . import gaia
from .cells import column_named


def can_read_together(table: Table) -> bool:
    """Return whether each row says all that is needed, once the stars' names are taken out."""
    has_factors = column_named(table, "parallax_factor_al") is not None
    return gaia.is_epoch_astrometry(table) and has_factors and not column_named(table, "source_id")


def _is_unremarkable(scans: ScanSlice) -> bool:
    """Return whether the checks of one star's table would pass. Its transits are all distinct."""
    days, error = scans.time - scans.time[0], float(np.median(scans.table["along_scan_err"].value))
    return not (rounding(days) or errors_over_scatter(scans.value[:, None], error))


def _each_source(rows: gaia.Rows, edges: Sequence[int]) -> list[gaia.Rows]:
    own_edges = np.searchsorted(rows["row"], edges).tolist()
    return [
        {name: column[start:stop] for name, column in rows.items()}
        for start, stop in itertools.pairwise(own_edges)
    ]


def _read(table: Table, places: Places, edges: Sequence[int]) -> list[ScanSlice]:
    rows = gaia.usable_rows(table, places, ReadOptions())[0]
    scans, sources = gaia.scans_of(rows, places), _each_source(rows, edges)
    for own in sources:
        if not len(own["row"]) or mistaken_unit(own["scan_angle"] << u.deg, own["time"]):
            raise InputError("a source needs a message of its own")
    if any(has_ccds := [gaia.has_several_ccds(own) for own in sources]):
        pairs = zip(sources, has_ccds, strict=True)
        sources = [gaia.transit_means(own) if several else own for own, several in pairs]
        means = {name: np.concatenate([own[name] for own in sources]) for name in sources[0]}
        scans = gaia.scans_of(means, places)
    return list(slices_of(scans, np.cumsum([0, *(len(own["row"]) for own in sources)]).tolist()))


def read_together(table: Table, places: Places, edges: Sequence[int]) -> list[ScanSlice | None]:
    """Return the scans of the rows between each two edges, or None if they must be read alone."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            return [one if _is_unremarkable(one) else None for one in _read(table, places, edges)]
    except Exception:  # reading it alone will name the fault, whatever it is
        if len(edges) == 2:
            return [None]
    found, middle = [], len(edges) // 2
    for half in edges[: middle + 1], edges[middle:]:  # no source may suffer for another's fault
        rows = slice(half[0], half[-1])
        found += read_together(table[rows], places[rows], [edge - half[0] for edge in half])
    return found
