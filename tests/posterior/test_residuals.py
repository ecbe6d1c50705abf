"""The columns of ``residuals``, against the best fit's own predictions."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from binaries import KM_S, clean_fit, fit, fit_with_warnings, observe, random_days, spectra
from matplotlib.figure import Figure

import astrobinorb as abo


def rows_of(posterior, kind):
    table = posterior.residuals()
    return table[table["table"] == kind]


def test_separations_and_angles_are_the_measured_less_the_modelled():
    rows, given = rows_of(clean_fit(), "astrometry"), clean_fit().observations.astrometry
    east, north = clean_fit().best_fit(given["time"])[:2]
    seen = (given["north"] + 1j * given["east"]).to_value(u.arcsec)
    modelled = (north + 1j * east).to_value(u.arcsec)
    assert rows["sep"].value == pytest.approx(abs(seen) - abs(modelled), abs=1e-9)
    assert rows["pa"].to_value(u.deg) == pytest.approx(np.angle(seen / modelled, True), abs=1e-6)
    assert rows["pa_observed"].to_value(u.deg) == pytest.approx(np.angle(seen, True) % 360)
    assert rows["pa_err"].to_value(u.rad) == pytest.approx(0.002 / abs(seen))
    assert np.isnan(rows_of(clean_fit(), "velocities")["sep"]).all()


def test_errors_in_separation_and_angle_come_back_as_they_were_given():
    given = observe("p").astrometry
    polar = QTable({"time": given["time"], "sep": np.hypot(given["east"], given["north"])})
    polar["pa"] = np.arctan2(given["east"], given["north"])
    polar["sep_err"], polar["pa_err"] = 3 * u.mas, 2 * u.deg
    rows = fit(abo.Observations(polar)).residuals()
    assert u.allclose(rows["sep_err"], 3 * u.mas)
    assert u.allclose(rows["pa_err"], 2 * u.deg)


def test_errors_include_the_jitter_and_the_rms_is_for_each_instrument():
    table = observe("12").velocities
    table["instrument"] = np.where(table["time"].jyear < 2004, "old", "new")
    priors = abo.Priors(rv_jitter=abo.LogUniform(0.4 * KM_S, 0.4001 * KM_S))
    rows = fit_with_warnings(abo.Observations(velocities=table), priors=priors).residuals()
    assert u.allclose(rows["rv_err"], np.hypot(table["rv_err"], 0.4 * KM_S), rtol=1e-3)
    assert rows["chi2"] == pytest.approx((rows["rv"] / rows["rv_err"]).value ** 2)
    statistics = rows.meta["statistics"]
    assert len(statistics) == 4
    for entry in statistics:
        own = rows["rv"][
            (rows["star"] == entry["star"]) & (table["instrument"] == entry["instrument"])
        ]
        assert entry["count"] == len(own)
        assert u.isclose(entry["rms"], np.sqrt(np.mean(own**2)))


def test_a_technique_stands_in_for_the_instrument():
    table = observe("p").astrometry
    table["Technique"] = np.resize(["speckle", "AO"], len(table))
    posterior = fit(abo.Observations(table))
    assert list(posterior.residuals()["instrument"]) == list(table["Technique"])
    legend = abo.plotting.sky_orbit(posterior, ax=Figure().subplots()).get_legend()
    assert {"speckle", "AO"} <= {text.get_text() for text in legend.get_texts()}


def test_phases_count_from_periastron():
    rows, best = clean_fit().residuals(), clean_fit().best_fit
    expected = ((rows["time"] - best.t_periastron) / best.period.quantity).to_value(u.one) % 1
    assert rows["phase"] == pytest.approx(expected, abs=1e-6)
    assert rows.meta["phase_from"] == {"phase": "t_periastron"}


@pytest.mark.parametrize("fixed", [{"eccentricity": 0}, {}])
def test_a_circular_orbits_phases_count_from_when_the_primary_is_behind(fixed):
    seen = spectra(random_days(40, 300), 0.05, period=7 * u.day, K1=30 * KM_S, tau=0.3)
    rows = fit(seen, fixed=fixed).residuals()
    # From behind, the primary comes towards us.
    assert rows["rv_observed"].value == pytest.approx(
        -30 * np.sin(2 * np.pi * rows["phase"]), abs=0.3
    )


def test_wrong_rows_are_flagged_and_left_out_of_the_rms():
    table = observe("p").astrometry
    table["east"][4], table["north"][4] = -table["east"][4], -table["north"][4]
    rows = fit_with_warnings(abo.Observations(table), robust=True).residuals()
    assert list(np.flatnonzero(rows["flag"] == "flipped")) == [4]
    (angles,) = [entry for entry in rows.meta["statistics"] if entry["coordinate"] == "pa"]
    assert (angles["count"], angles["flagged"]) == (len(table), 1)
    assert angles["rms"] < 2 * u.deg


def test_an_angle_alone_has_no_separation_and_is_flagged_if_it_points_the_other_way():
    given = observe("p").astrometry
    seen = (given["north"] + 1j * given["east"]).to_value(u.mas)
    seen[7] *= -1
    lines = ["MJD,sep (mas),sep_err,pa (deg),pa_err"] + [
        f"{mjd},{'' if n in (3, 7) else abs(place)},2,{np.angle(place, deg=True) % 360},1"
        for n, (mjd, place) in enumerate(zip(given["time"].mjd, seen, strict=True))
    ]
    rows = fit(abo.Observations.read(QTable.read(lines, format="ascii.csv"))).residuals()
    assert list(np.flatnonzero(np.isnan(rows["sep"]))) == [3, 7]
    assert list(np.flatnonzero(rows["flag"] != "")) == [7]
