"""The test for an orbit in a catalogue's scans, with no model and no setup. This loads numba."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import astropy.units as u
import numpy as np

from ..engine.blocks.joint_sums import centred
from ..engine.detection.first_orbit import OrbitTest
from ..engine.detection.screening import screened
from ..engine.space import Space
from ..kinds.base import RADIAL_MOTION
from ..kinds.scans import Scans
from ..priors import Priors
from ..settings import AUTO, Settings
from .constraints import DEFAULT_ECCENTRICITY, MAX_ORBITS_IN_SPAN, usual_periods
from .detection import needs_no_fit
from .problem_parts import null_models

#: The options, priors and fixed values that the test allows for, or that only an orbit would use.
_OPTIONS = {"seed", "effective_samples", "period", "priors", "fixed", "noise", "companions"}
_OF_AN_ORBIT = {"geometry", "mass1", "total_mass", "parallax", "flux_ratio"}
#: With fewer visits, a setup may have to refuse the scans.
_LEAST_VISITS = 15
_DEFAULTS, _NO_PRIORS = Settings(), Priors()
_OTHER_PRIORS = [one.name for one in fields(Priors) if one.name not in _OF_AN_ORBIT]


def _is_plain(options: Mapping[str, Any]) -> bool:
    """Return whether those of a fit leave the test as it is by default, but for its periods."""
    priors = options["priors"]
    return (
        options.get("companions") in (None, AUTO)
        and options["fixed"].keys() <= _OF_AN_ORBIT - {"parallax"}
        and all(options[name] == getattr(_DEFAULTS, name) for name in options.keys() - _OPTIONS)
        and all(getattr(priors, name) is getattr(_NO_PRIORS, name) for name in _OTHER_PRIORS)
    )


def plain_test(scans: Scans, options: Mapping[str, Any]) -> OrbitTest | None:
    """Return the test that a setup would make, unless the scans or the options call for more."""
    if not _is_plain(options) or scans.distinct_measurements < _LEAST_VISITS:
        return None
    span, asked = float(np.ptp(scans.time)), options["period"]
    shortest, longest = usual_periods(span) if asked is None else asked.to_value(u.day).tolist()
    is_bounded = span / MAX_ORBITS_IN_SPAN < shortest < longest < np.inf
    if not is_bounded or RADIAL_MOTION in scans.astrometric_terms:
        return None
    return OrbitTest(
        blocks=centred([scans.block(scans.time.mean(), {}, _DEFAULTS)]),
        priors={},
        space=Space(periods=(shortest, longest), eccentricities=(0.0, DEFAULT_ECCENTRICITY)),
        kinds=null_models([scans]),
    )


def detection_by(
    test: OrbitTest, scans: Scans, options: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Do as `PendingFit.verdict_without_orbit`, with a `plain_test`."""
    if (verdict := screened(test, may_search=True)) is None:
        return None
    found = {"verdict": verdict.name} | scans.detection(verdict, {})
    if not needs_no_fit(found, options.get("noise", _DEFAULTS.noise)):
        return None
    return found | {"companions": 0} if options.get("companions") == AUTO else found
