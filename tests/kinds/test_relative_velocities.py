"""The secondary's velocity less the primary's, from a table to a figure."""

import astropy.units as u
import by_hand
import numpy as np
import pytest
from astropy.table import QTable, Table
from astropy.time import Time
from by_hand import KM_S

import astrobinorb as abo
from astrobinorb.fitter import fit_quietly

ELEMENTS = list(by_hand.UNITS)[:10]
SPECTROSCOPIC = [name for name in ELEMENTS if name not in ("semimajor_axis", "inclination", "node")]
ORVARA_RV = "# Epoch (JD) RV (m/s) err (m/s)\n2455000.5 120 3\n2455100.5 80 4"


def observe(count, error=1.0, seed=1, **campaign):
    orbit, others = by_hand.observe(seed, **campaign)
    days = np.random.default_rng(seed + 1).uniform(0, campaign.get("span", 3000), count)
    table = QTable({"time": Time(55000 + days, format="mjd")})
    table["relative_rv"] = table["relative_rv_err"] = error * KM_S
    plan = abo.Observations(others.astrometry, others.velocities, relative_velocities=table)
    return orbit, abo.simulate(orbit, plan, seed=seed)


def difference(p, time):
    return by_hand.velocity(p, time, np.array(2)) - by_hand.velocity(p, time, np.array(1))


@pytest.fixture(scope="module")
def fitted():
    return abo.fit(observe(4, stars=(1,))[1], seed=1, effective_samples=1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "campaign"),
    [
        pytest.param(1, {"stars": (1,)}, id="one, with positions and the primary"),
        pytest.param(6, {"stars": (2,), "positions": 0}, id="with the secondary"),
        pytest.param(12, {"blur": (0.02, 0.2)}, id="with everything"),
    ],
)
def test_the_posterior_is_the_one_by_brute_force(count, campaign):
    observations = observe(count, **campaign)[1]
    posterior = fit_quietly(observations, seed=1, effective_samples=40_000)
    table, on_sky = observations.relative_velocities, observations.astrometry is not None

    def log_density(p):
        miss = difference(p, table["time"]) - table["relative_rv"].value  # errors of 1 km/s
        prior = by_hand.flat_prior(p)[:, 0] if on_sky else 0.0
        return by_hand.log_likelihood(p, observations) - (miss**2).sum(axis=1) / 2 + prior

    names = ELEMENTS if on_sky else SPECTROSCOPIC
    points = by_hand.reweighted(posterior, names, log_density, count=200_000)
    by_hand.assert_same_distribution(posterior, *points)


@pytest.mark.slow
@pytest.mark.parametrize("days", [7.3, 0.31])
def test_they_lead_the_search_if_the_other_velocities_are_few(days):
    campaign = {"positions": 0, "spectra": 3, "stars": (1,), "span": 900, "eccentricity": 0.1}
    observations = observe(30, period=days * u.day, **campaign)[1]
    posterior = fit_quietly(observations, seed=1, effective_samples=500)
    found = posterior.fit_info.get(
        "shorter_period", posterior.quantile("period", 0.5).to_value("d")
    )
    assert found == pytest.approx(days, rel=1e-3)


def test_simulated_ones_scatter_about_the_difference():
    orbit, observations = observe(4000, error=0.5)
    table = observations.relative_velocities
    rv1, rv2 = orbit(table["time"])[2:]
    miss = (table["relative_rv"] - (rv2 - rv1)).value / 0.5
    assert (miss.mean(), miss.std()) == pytest.approx((0, 1), abs=0.06)


def test_with_one_stars_velocities_they_give_both_masses(fitted):
    for name, true in (("mass1", 1.3), ("mass2", 0.8)):
        low, high = fitted.quantile(name, [0.001, 0.999]).value
        assert low < true < high < 1.6 * true
    rows = fitted.residuals()
    own = rows[rows["table"] == "relative_velocities"]
    assert own["chi2"] == pytest.approx(own["relative_rv"].value ** 2)
    assert fitted.goodness_of_fit.dof == 2 * 14 + 20 + 4 - 10


def test_they_are_saved_in_a_layout_that_earlier_releases_refuse(fitted, tmp_path):
    fitted.write(tmp_path / "fit.fits")
    again = abo.Posterior.read(tmp_path / "fit.fits")
    assert repr(again) == repr(fitted)
    assert np.array_equal(again.residuals()["chi2"], fitted.residuals()["chi2"])
    fitted.observations.write(tmp_path / "all.ecsv")
    abo.Observations(velocities=fitted.observations.velocities).write(tmp_path / "rv.ecsv")
    files = (Table.read(tmp_path / name) for name in ("all.ecsv", "rv.ecsv"))
    assert [table.meta["astrobinorb"]["version"] for table in files] == [2, 1]
    with pytest.raises(abo.InputError, match="cannot hold 4 relative velocities"):
        fitted.observations.write(tmp_path / "all.inp")


def test_the_figure_shows_the_measurements(fitted):
    from matplotlib.figure import Figure

    (axes,) = abo.plotting.relative_velocities(fitted, ax=Figure().subplots(), unit="m/s")
    (shown,) = [line.get_ydata() for line in axes.lines if line.get_gid() == "data"]
    measured = fitted.observations.relative_velocities["relative_rv"].to_value("m/s")
    assert np.sort(shown) == pytest.approx(np.sort(measured))


def test_orvaras_file(tmp_path):
    paths = tmp_path / "star_RV.txt", tmp_path / "star_relRV.txt"
    paths[0].write_text(ORVARA_RV)
    paths[1].write_text("2455050.5 -15400 1700 0\n2455060.5 900 100 1")
    with pytest.raises(abo.InputError, match="select"):
        abo.Observations.read(paths, format="orvara")
    found = abo.Observations.read(paths, format="orvara", select=0)
    (row,) = found.relative_velocities
    assert (row["time"].jd, len(found.velocities)) == (2455050.5, 2)
    assert u.allclose([row["relative_rv"], row["relative_rv_err"]], [-15.4, 1.7] * KM_S)


def test_they_need_one_stars_own_velocities(fitted):
    observations = fitted.observations
    with pytest.raises(abo.InputError, match=r"only K1 \+ K2"):
        abo.Observations(relative_velocities=observations.relative_velocities)
