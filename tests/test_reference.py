"""Real and simulated systems, against posteriors that other samplers found."""

import json

import astropy.units as u
import numpy as np
import pytest
from binaries import KM_S, fit_with_warnings

import astrobinorb as abo

COMPLETE = ["lucy", "gl765", "hip111170", "circular", "eccentric"]
INCOMPLETE = ["hip109951", "hd4747", "hd4747_jitter", "betapic", "gj504"]


def options_for(stated):
    if not stated:
        return {}
    priors = {
        name: kind(*stated[key] * unit)
        for key, name, kind, unit in (
            ("parallax", "parallax", abo.Normal, u.arcsec),
            ("mass", "total_mass", abo.Normal, u.M_sun),
            ("jitter", "rv_jitter", abo.LogUniform, KM_S),
        )
        if key in stated
    }
    return {
        "period": stated["period"] * u.yr,
        "priors": abo.Priors(geometry=stated["prior"], **priors),
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astrobinorb.DataWarning")
@pytest.mark.parametrize("star", COMPLETE + INCOMPLETE)
def test_the_posterior_matches_an_independent_one(star, shared_data):
    reference = json.loads((shared_data / "reference.json").read_text())[star]
    read = abo.Observations.read(shared_data / reference["files"][0], precess=False)
    observations = read if reference["velocities"] else abo.Observations(read.astrometry)
    options = options_for(reference["options"])
    posterior = fit_with_warnings(observations, effective_samples=10_000, **options)

    for name, quantiles in reference["quantiles"].items():
        expected = np.array(quantiles[1:4])
        found = posterior.quantile(name, [0.1587, 0.5, 0.8413]).value
        if name in ("omega", "node"):
            found -= 360 * np.round((found[1] - expected[1]) / 360)
        in_sigma = np.abs(found - expected) / np.gradient(expected)
        assert in_sigma.max() < (0.15 if star in COMPLETE else 0.3), name
    assert not any("conflict" in message for message in posterior.warnings)
    if star in COMPLETE:
        test = posterior.goodness_of_fit
        assert (test.chi2_B, test.dof) == (
            pytest.approx(reference["chi2_B"], abs=0.5),
            reference["dof"],
        )
        assert (len(posterior.modes), posterior.warnings) == (1, ())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astrobinorb.DataWarning")
@pytest.mark.parametrize(
    "star", ["bh3", "bh3_joint", "gaia4", "hip1349", "bh1", "hd4747_hgca", "hip111805", "hd164922"]
)
def test_photocentres_and_triples_match_independent_posteriors(star, shared_data):
    reference = json.loads((shared_data / "reference_more.json").read_text())[star]
    call, files = reference["call"], [shared_data / name for name in reference["files"]]
    priors = {
        name: getattr(abo, given[0])(*given[1:3] * u.Unit(given[3]))
        if isinstance(given, list)
        else given
        for name, given in call.get("priors", {}).items()
    }
    fixed = {
        name: u.Quantity(*v if isinstance(v, list) else [v])
        for name, v in call.get("fixed", {}).items()
    }
    observations = abo.Observations.read(files, **call.get("read", {}))
    options = {"priors": abo.Priors(**priors), "fixed": fixed, **call.get("fit", {})}
    posterior = fit_with_warnings(observations, **options)
    for name, quantiles in reference["quantiles"].items():
        found, expected = (
            posterior.quantile(name, [0.1587, 0.5, 0.8413]).value,
            np.array(quantiles[1:4]),
        )
        in_sigma = np.abs(found - expected) / np.gradient(expected)
        assert in_sigma.max() < (0.5 if "inner_period" in reference["quantiles"] else 0.3), name
