"""What decides a star's result, in forms that are the same on every machine and in every run."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..kinds import Measurements, every_kind
from ..kinds.base import OTHER_KINDS_VERSION, PHOTOCENTRE_OUTPUT
from ..kinds.clocks import EPHEMERIS
from ..kinds.columns import labels, marked, scale_unknown
from ..kinds.positions import PAIR, Positions
from ..kinds.row_effect import RowEffect
from ..kinds.scans import RESIDUALS_ONLY
from ..kinds.star_names import COMPONENT_NAME
from ..kinds.timings import SECONDARY, Timings
from ..models.effect import effects_named
from ..observations import Observations, dataset_of
from ..priors import Prior, Unstated, recorded


def star_seed(seed: int, name: str) -> int:
    """Return a star's own seed. It has at most 15 digits, which a spreadsheet keeps."""
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:6])


#: With these numbers of companions, a fit may read no label.
_NUMBERED = (None, 0, 1, 2)


def described(value: Any) -> Any:
    """Return options as JSON holds them, with every digit."""
    if is_dataclass(value):
        value = recorded(value)
    if isinstance(value, dict):
        return {key: described(entry) for key, entry in value.items()}
    if isinstance(value, Unstated):
        return str(value)
    if isinstance(value, Prior):
        return [value.kind, *described(value.arguments)]
    if isinstance(value, Time):
        return [float(value.jd1), float(value.jd2), value.scale]
    if isinstance(value, u.Quantity):
        return f"{value.value.tolist()} {value.unit}".strip()
    if isinstance(value, list | tuple):
        return [described(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value


def fingerprint(observations: Observations, options: dict[str, Any]) -> str:
    """Return a digest of all that a fit uses. A comment or a file's name plays no part."""
    return fingerprint_of(dataset_of(observations).parts, options)


def fingerprint_of(parts: Mapping[str, Measurements], options: dict[str, Any]) -> str:
    """Do as `fingerprint`, given each kind's measurements."""
    digest = hashlib.sha256(json.dumps(described(options), sort_keys=True).encode())
    for kind in every_kind():
        if (part := parts.get(kind.name)) is None:
            # A later kind that is absent must leave the first release's digests as they were.
            digest.update(b"none" * (kind.file_version == 1))
            continue
        table, covariance, time = part.table, part.covariance, part.table["time"]
        instruments = labels(table["instrument"]) if "instrument" in table.colnames else []
        digest.update(json.dumps([len(table), time.scale, instruments]).encode())
        arrays = [time.jd1, time.jd2, *(table[name] for name in kind.columns)]
        arrays += [unknown] if (unknown := scale_unknown(table)).any() else []
        if isinstance(part, Positions) and part.third_star_rows.any():
            arrays += [part.third_star_rows, part.pair_is_secondary]
        if (
            part.needs_hierarchy
            or options.get("hierarchy")
            or options.get("companions") not in _NUMBERED
        ):
            named = [name for name in (PAIR, COMPONENT_NAME) if name in table.colnames]
            digest.update(json.dumps([labels(table[name]) for name in named]).encode())
        if kind.output == PHOTOCENTRE_OUTPUT:
            used = [table.meta.get(key) for key in kind.used_meta]
            unstated = isinstance(getattr(options.get("priors"), "geometry", None), Unstated)
            marks = marked(table, RESIDUALS_ONLY).tolist()
            digest.update(json.dumps([used, unstated, marks], sort_keys=True).encode())
        elif kind is Timings:
            arrays += [marked(table, SECONDARY), table.meta.get(EPHEMERIS, [])]
        elif kind.file_version >= OTHER_KINDS_VERSION:
            marks = [labels(table[name]) for name in kind.marks if name in table.colnames]
            digest.update(json.dumps([kind.name, marks]).encode())
        for effect in effects_named(options.get("effects", ())):
            read = effect.columns_used() if isinstance(effect, RowEffect) else ()
            for name in [name for name in read if name in table.colnames]:
                digest.update(json.dumps(labels(table[name])).encode())
        for array in arrays if covariance is None else [*arrays, covariance]:
            digest.update(np.asarray(array, "<f8").tobytes())
    return digest.hexdigest()


def file_name(name: str, digest: str) -> str:
    """Return a name that any file system takes, and that no other star or fit has."""
    readable = re.sub(r"[^A-Za-z0-9+-]+", "_", name).strip("_-")[:80] or "star"
    return f"{readable}_{digest[:12]}.fits"
