import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from binaries import KM_S, TRUTH, binary, clean_fit, fit, observe

import astrobinorb as abo

DATES = Time(np.linspace(56000, 57461, 250), format="mjd", scale="tt")
OUTPUTS = ("east", "north", "rv1", "rv2")


def test_bands_are_those_of_orbits_built_from_the_draws():
    dates = DATES[::50]
    curves = []
    for row in clean_fit().draws(300, seed=1):
        values = {name: row[name] for name in TRUTH}
        curves.append([curve.value for curve in binary(**values)(dates)])
    bands = clean_fit().predict(dates, level=0.5)
    for name, drawn in zip(OUTPUTS, np.swapaxes(curves, 0, 1), strict=True):
        for suffix, fraction in (("_lower", 0.25), ("", 0.5), ("_upper", 0.75)):
            below = np.mean(drawn < bands[name + suffix].value, axis=0)
            assert below == pytest.approx(fraction, abs=0.1)


def test_bands_hold_the_truth_and_stay_narrow_across_north():
    bands = clean_fit().predict(DATES, level=0.998)
    truth = dict(zip(OUTPUTS, binary()(DATES), strict=True))
    truth["sep"] = np.hypot(truth["east"], truth["north"])
    for name, values in truth.items():
        assert np.all((bands[f"{name}_lower"] < values) & (values < bands[f"{name}_upper"])), name
    miss = bands["pa"] - np.arctan2(truth["east"], truth["north"])
    assert np.all(np.cos(miss) > np.cos(3 * u.deg))
    assert np.all(bands["pa_upper"] - bands["pa_lower"] < 15 * u.deg)
    assert np.any((bands["pa_lower"] < 0 * u.deg) | (bands["pa_upper"] > 360 * u.deg))


@pytest.mark.parametrize(("data", "names"), [("p", "east north sep pa"), ("2", "rv2")])
def test_only_what_the_data_give_is_predicted(data, names):
    bands = clean_fit(data).predict(DATES[0])
    assert (len(bands), bands.colnames[1::3]) == (1, names.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("mass1", {"rv_err": 0.03 * KM_S}),
        ("semimajor_axis", {"position_err": 0.3 * u.mas}),
        ("parallax", {"position_err": 0.3 * u.mas, "rv_err": 30 * u.m / u.s}),
    ],
)
def test_the_forecast_error_is_that_of_a_refit_with_the_new_measurement(name, errors):
    ranked = clean_fit().rank_dates(DATES, name, **errors)
    assert np.all(np.diff(ranked["error"]) >= 0)
    assert ranked["reduction"][0] > ranked["reduction"][-1] + 0.1
    for forecast in ranked[[0, -1]]:
        tables = {}
        if "position_err" in errors:
            table = tables["astrometry"] = observe().astrometry[:1]
            table["east_err"] = table["north_err"] = errors["position_err"]
        if "rv_err" in errors:
            table = tables["velocities"] = observe().velocities[:2]
            table["rv_err"] = errors["rv_err"]
        for table in tables.values():
            table["time"][:] = forecast["time"]
        new = abo.simulate(binary(), abo.Observations(**tables), seed=1)
        refit = fit(abo.Observations.combine([observe(), new]))
        assert refit.summary(name)["std"][0] == pytest.approx(forecast["error"].value, rel=0.08)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.predict(58000.0), "must be an astropy Time"),
        (lambda p: p.predict(DATES[:0]), "no epochs"),
        (lambda p: p.predict(DATES, level=68), "between 0 and 1"),
        (lambda p: p.rank_dates(DATES.mjd, "period", rv_err=1 * KM_S), "dates as a Time"),
        (lambda p: p.rank_dates(DATES, "period"), "give position_err, rv_err or both"),
        (lambda p: p.rank_dates(DATES, "period", rv_err=1), "rv_err must be"),
        (lambda p: p.rank_dates(DATES, "period", rv_err=[1, 2] * KM_S), "one positive value"),
        (lambda p: p.rank_dates(DATES, "mass1", rv_err=1 * KM_S), "do not give mass1"),
        (
            lambda p: p.rank_dates(DATES, "period", rv_err=1 * KM_S, position_err=1 * u.mas),
            "position_err has no use here",
        ),
    ],
)
def test_bad_requests_are_refused(ask, message):
    with pytest.raises(abo.InputError, match=message):
        ask(clean_fit("1"))


def test_a_fixed_quantity_cannot_be_improved():
    posterior = fit(observe("1"), fixed={"eccentricity": 0.4})
    with pytest.raises(abo.InputError, match="is fixed"):
        posterior.rank_dates(DATES, "eccentricity", rv_err=1 * KM_S)
