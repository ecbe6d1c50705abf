"""The simulator: its epochs, its noise and its refusals."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from scipy import stats

import astrobinorb as abo

KM_S = u.km / u.s
BINARY = abo.paper_binary()


def noise(data):
    """Return the measurements less the paper's binary: east, north and rv, as plain numbers."""
    sky, spectra = data.astrometry, data.velocities
    east, north, _, _ = BINARY(sky["time"])
    _, _, rv1, rv2 = BINARY(spectra["time"])
    rv = spectra["rv"] - np.where(spectra["component"] == 1, rv1, rv2)
    return (sky["east"] - east).value, (sky["north"] - north).value, rv.value


def assert_normal(values, sigma, mean=0.0):
    assert stats.kstest(values, stats.norm(mean, sigma).cdf).pvalue > 1e-3
    assert np.std(values) == pytest.approx(sigma, rel=4 / np.sqrt(2 * len(values)))


def plan(count, **columns):
    time = Time(58000 + np.arange(count), format="mjd")
    sky, spectra = QTable({"time": time}), QTable({"time": time})
    sky["east"], sky["north"] = 1 * u.arcsec, 1 * u.arcsec
    sky["east_err"], sky["north_err"], sky["correlation"] = 3 * u.mas, 4 * u.mas, -0.6
    spectra["rv"], spectra["rv_err"] = 0 * KM_S, 300 * u.m / u.s
    spectra["component"] = np.resize([1, 2], count)
    for name, values in columns.items():
        sky[name] = spectra[name] = values
    return abo.Observations(sky, spectra)


def test_the_papers_binary_has_the_published_values():
    published = {"mass1": 1.27, "mass2": 0.889, "total_mass": 2.16, "parallax": 0.05}
    published |= {"K1": 8.64, "K2": 12.35, "semimajor_axis": 0.3, "omega": 250, "node": 120}
    for name, value in published.items():
        assert getattr(BINARY, name).value == pytest.approx(value, rel=6e-4)
    assert BINARY.t_periastron.jyear == pytest.approx(2004)


def test_the_papers_campaign_has_one_epoch_in_each_season_and_the_published_weights():
    data = abo.simulate(BINARY, abo.paper_campaign(), seed=1)
    first, second = (data.velocities[data.velocities["component"] == star] for star in (1, 2))
    for table in (data.astrometry, first, second):
        into_season = table["time"].jyear - np.arange(2000, 2010)
        assert np.all((into_season >= 0) & (into_season < 0.3))
    assert np.all(first["time"] == second["time"])
    assert not np.any(first["time"] == data.astrometry["time"])
    np.testing.assert_allclose(data.astrometry["north_err"].value, 0.05)
    np.testing.assert_allclose(first["rv_err"].value ** -2, 1 / 0.5**2)
    np.testing.assert_allclose(second["rv_err"].value ** -2, 0.5 / 0.5**2)


def test_a_campaigns_noise_is_normal_and_its_epochs_uniform():
    campaign = abo.Campaign(
        start=Time("J2010"),
        per_season=300,
        season_length=73.05 * u.day,
        position_err=5 * u.mas,
        rv1_err=100 * u.m / u.s,
        rv2_err=2 * KM_S,
    )
    data = abo.simulate(BINARY, campaign, seed=2)
    east, north, rv = noise(data)
    for values, sigma in ((east, 0.005), (north, 0.005), (rv[::2], 0.1), (rv[1::2], 2)):
        assert_normal(values, sigma)
    assert abs(np.corrcoef(east, north)[0, 1]) < 4 / np.sqrt(3000)
    years = data.astrometry["time"].jyear
    assert (int(years.min()), int(years.max())) == (2010, 2019)
    assert stats.kstest(years % 1 / 0.2, "uniform").pvalue > 1e-3


def test_observations_lend_their_epochs_errors_and_correlations():
    given = plan(3000)
    data = abo.simulate(BINARY, given, seed=3)
    east, north, rv = noise(data)
    for values, sigma in ((east, 0.003), (north, 0.004), (rv, 0.3)):
        assert_normal(values, sigma)
    assert np.corrcoef(east, north)[0, 1] == pytest.approx(-0.6, abs=0.04)
    assert np.all(data.velocities["time"] == given.velocities["time"])
    assert np.all(given.velocities["rv"] == 0)


def test_a_covariance_matrix_is_followed_and_kept():
    count, given = 300, plan(300)
    lag = np.abs(np.subtract.outer(np.arange(2 * count), np.arange(2 * count)))
    sigma = np.tile([1e-3, 5e-3], count)
    sky, spectra = np.outer(sigma, sigma) * 0.9**lag, 0.25 * (-0.7) ** lag[:count, :count]
    given = abo.Observations(
        given.astrometry["time", "east", "north"],
        given.velocities["time", "rv", "component"],
        astrometry_covariance=sky * u.arcsec**2,
        velocity_covariance=spectra * KM_S**2,
    )
    data = abo.simulate(BINARY, given, seed=4)
    east, north, rv = noise(data)
    for matrix, values in ((sky, np.column_stack([east, north]).ravel()), (spectra, rv)):
        assert_normal(np.linalg.solve(np.linalg.cholesky(matrix), values), 1)
    np.testing.assert_allclose(data.velocity_covariance.value, spectra)


def test_offsets_and_jitters_go_to_their_own_rows():
    nuisance = {"offset_A": 2 * KM_S, "gamma_difference": -1 * KM_S}
    nuisance |= {"rv_jitter_A": 400 * u.m / u.s, "position_jitter": 4 * u.mas}
    given = plan(4000, instrument=np.repeat(["B", "A"], 2000))
    east, _, rv = noise(abo.simulate(BINARY, given, nuisance=nuisance, seed=5))
    assert_normal(east, 0.005)
    assert_normal(rv[:2000:2], 0.3)
    assert_normal(rv[1:2000:2], 0.3, mean=-1)
    assert_normal(rv[2000::2], 0.5, mean=2)
    assert_normal(rv[2001::2], 0.5, mean=1)


def test_the_seed_decides_the_data():
    one, same, other = (abo.simulate(BINARY, abo.paper_campaign(), seed=n) for n in (1, 1, 2))
    assert np.all(one.velocities["rv"] == same.velocities["rv"])
    assert not np.any(one.velocities["rv"] == other.velocities["rv"])


def test_only_what_the_model_predicts_is_observed():
    campaign = abo.paper_campaign()
    assert abo.simulate(abo.VisualOrbit(A=1 * u.arcsec), campaign, seed=1).velocities is None
    assert abo.simulate(abo.SpectroscopicOrbit(), campaign, seed=1).astrometry is None
    secondary = abo.simulate(BINARY, abo.Campaign(rv2_err=1 * KM_S), seed=1)
    assert set(secondary.velocities["component"]) == {2}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": abo.CombinedOrbit}, "needs an orbit model"),
        ({"model": abo.SpectroscopicOrbit(K1=np.nan * KM_S)}, "K1 is not a finite number"),
        ({"campaign": "paper"}, "must be a Campaign or Observations"),
        ({"model": abo.VisualOrbit(), "campaign": abo.Campaign(rv1_err=1 * KM_S)}, "nothing that"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"nuisance": [1]}, "nuisance must be a dict"),
        ({"nuisance": {"offset_A": 1 * KM_S}}, "this campaign takes .*offset_B"),
        ({"nuisance": {"rv_jitter": 1.0}}, "rv_jitter must be one value in a unit"),
        ({"nuisance": {"rv_jitter": -1 * KM_S}}, "cannot be negative"),
        ({"nuisance": {"rv_jitter": 1 * KM_S, "rv_jitter_A": 1 * KM_S}}, "all instruments share"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(abo.InputError, match=message):
        abo.simulate(**{"model": BINARY, "campaign": plan(2, instrument=["A", "B"])} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rv1_err": None}, "measures nothing"),
        ({"rv1_err": 0.5}, "rv1_err must be positive, in a unit"),
        ({"position_err": -1 * u.mas}, "position_err must be positive"),
        ({"season_length": None}, "season_length must be positive"),
        ({"seasons": 0}, "seasons must be a whole number"),
        ({"per_season": 10**9}, "too many rows"),
        ({"start": 2000.0}, "must be an astropy Time"),
        ({"start": Time(["J2000", "J2001"])}, "single instant"),
    ],
)
def test_a_bad_campaign_is_named(change, message):
    with pytest.raises(abo.InputError, match=message):
        abo.Campaign(**{"rv1_err": 1 * KM_S} | change)
