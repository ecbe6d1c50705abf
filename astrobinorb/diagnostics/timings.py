"""What timings by themselves cannot tell: an orbit from noise, or from a change of period."""

from collections.abc import Iterator, Mapping
from typing import Any

import astropy.units as u

from ..fitting.orbit import OrbitSetup
from ..posterior.display import rounded
from ..posterior.findings import Finding
from ..posterior.result import Result
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile

#: A parabola takes up much of an orbit that goes round fewer times than this during the data.
_FEW_ORBITS = 1.5
#: A period is undetermined if its 2-sigma limits differ by this factor.
_UNDETERMINED = 1.5


def no_orbit_in_timings(
    found: Mapping[str, Any], result: Result | None = None
) -> Iterator[Finding]:
    """Say that timings alone show no orbit. ``found`` is `Posterior.detection`."""
    chance = f"noise gives so good an orbit with a chance of {found['false_alarm']:.2g}"
    if found["verdict"] != "period change":
        yield Finding(
            f"no orbit is detected, and no change of period: the clock is steady, for {chance}. "
            "Do not quote the elements. They blur the ephemeris: for that, fit with companions=0.",
            "no_orbit",
        )
        return
    factor, what = 1.0, "s/yr^2 in the delays' curvature"
    timings = result.setup.layout.timings if result else None
    if timings is not None and timings.ephemeris is not None:
        factor, what = timings.ephemeris.period * u.day.to(u.yr), "s/yr"
    value, error = (factor * found[name] for name in ("delay_curvature", "delay_curvature_err"))
    size = "{} +/- {}".format(*rounded(value, error, error))
    fixed = result is not None and not result.setup.settings.period_change
    yield Finding(
        f"only a steady change of period is detected, of {size} {what}: beside that parabola, "
        f"{chance}. It may be the arc of a long orbit, but do not quote the elements. "
        "For the ephemeris alone, fit with companions=0 and period_change=True."
        + " To look for a smaller orbit beside it, fit with period_change=True."
        * fixed,
        "only_period_change",
    )


def orbit_or_parabola(result: Result[OrbitSetup]) -> Iterator[Finding]:
    """Warn if the orbit is so long that a steady change of period trades against it."""
    setup = result.setup
    if setup.data_sets != ("timings",):
        return
    name = f"{setup.constraints.orbits[-1]}period"
    years = result.values(name).to_value(u.yr)
    shortest, _, _, longer, longest = weighted_quantile(years, result.weights, SIGMA_LEVELS)
    span = setup.layout.span * u.day.to(u.yr)
    if _FEW_ORBITS * longer < span or name in setup.constraints.fixed:
        return
    if not setup.settings.period_change:
        yield Finding(
            f"the timings span only {span:.3g} yr, so a steady change of the clock's period would "
            "trade against this orbit, and the elements hold only if there is none. Compare with "
            "period_change=True.",
            "orbit_or_period_change",
        )
    elif longest > _UNDETERMINED * shortest:
        yield Finding(
            "the orbit is undetermined: it trades against the change of the clock's period, and "
            f"periods from {shortest:.3g} to {longest:.3g} yr fit these {span:.3g} yr of timings. "
            "Quote neither; only a longer run of timings, or other data, can part them.",
            "orbit_or_period_change",
        )
