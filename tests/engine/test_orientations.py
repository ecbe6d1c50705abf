"""Accelerations that two orientations fit, when those share a branch."""

import astropy.units as u
import pytest
from binaries import fit_with_warnings
from mixes import CLOSE, plan_of

import astrobinorb as abo
from astrobinorb.engine.geometry.amplitudes import photocentre


@pytest.mark.slow
def test_a_second_orientation_keeps_its_probability_however_wide_the_branches_are(monkeypatch):
    elements = CLOSE | {"period": 3 * u.yr, "node": 117 * u.deg, "inclination": 158 * u.deg}
    star = abo.PhotocentreOrbit.from_physical(
        mass1=1 * u.M_sun, mass2=0.03 * u.M_sun, flux_ratio=0, parallax=40 * u.mas, **elements
    )
    observations = abo.simulate(star, plan_of("a1", roughness=0.05), seed=1)
    options = {"period": (2, 4) * u.yr, "fixed": {"flux_ratio": 0}, "effective_samples": 500}
    options["priors"] = abo.Priors(mass1=abo.Normal(1 * u.M_sun, 0.01 * u.M_sun))
    _, apart = fit_with_warnings(observations, **options).modes

    monkeypatch.setattr(photocentre, "_NODE_SECTORS", 2)
    monkeypatch.setattr(photocentre, "_TILT_BANDS", 2)
    _, together = fit_with_warnings(observations, **options).modes
    assert together.probability == pytest.approx(apart.probability, rel=0.2)
    tilts = [mode.quantile("inclination", 0.5) for mode in (together, apart)]
    assert u.isclose(*tilts, atol=1 * u.deg)
