"""The cases of ``reference_more.json``, through the public interface that every release has."""

import json
import warnings
from pathlib import Path
from typing import Any

import astropy.units as u

import astrobinorb as abo


def _prior(given: Any) -> Any:
    """Turn a list such as ["Normal", 1, 0.1, "mas"] into its prior."""
    if not isinstance(given, list):
        return given
    kind, *values, unit = given
    return getattr(abo, kind)(*u.Quantity(values, unit))


def called(folder: Path, name: str) -> tuple[dict[str, Any], abo.Observations, dict[str, Any]]:
    """Return a case's entry, its observations, and the options of its fit."""
    entry = json.loads((folder / "reference_more.json").read_text())[name]
    call, paths = entry["call"], [folder / file for file in entry["files"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", abo.DataWarning)
        observations = abo.Observations.read(paths, **call.get("read", {}))
    priors = abo.Priors(**{name: _prior(given) for name, given in call.get("priors", {}).items()})
    return (
        entry,
        observations,
        {"priors": priors, "fixed": call.get("fixed"), **call.get("fit", {})},
    )
