"""Noise that rows share: the likelihood in linear time, against dense matrices."""

from dataclasses import replace

import astropy.units as u
import mixes
import numpy as np
import pytest
from scipy.linalg import block_diag

from astrobinorb.engine.noise.terms import CORRELATED, JITTER, NIGHTLY, PERIODIC, SCALE, Size, Term
from astrobinorb.engine.residuals.integral import integrate
from astrobinorb.fitter import _suitable_setup
from astrobinorb.fitting import residuals
from astrobinorb.settings import Settings
from astrobinorb.utils.epochs import nights_of

WHITE = Size(1.1, 2.0, 5.0)


def terms_for(part):
    """One term of each form, on rows that overlap."""
    error, rows = np.sqrt(np.median(part.row_variance)), np.arange(len(part))
    size = Size(error / 10, error, 10 * error)
    forms = {
        JITTER: (rows[rows % 3 == 0], (size,)),
        SCALE: (rows[rows % 2 == 0], (WHITE,)),
        NIGHTLY: (rows[4:], (size,)),
        CORRELATED: (rows[rows % 5 > 0], (size, Size(20, 100, 3000), Size(0.05, 1, 5))),
        PERIODIC: (rows[rows % 7 > 0], (size, Size(30, 31, 32))),
    }
    for form, (own, sizes) in forms.items():
        name = f"{part.name}_{form}"
        yield Term(noun=part.noun, form=form, rows=tuple(own.tolist()), sizes=sizes, name=name)


def noisy_setup(data):
    """Epochs are bunched in threes, so that nights have several rows, and out of order."""
    observations = mixes.Case(data).trial(1, 100).observe()
    for part in mixes.dataset_of(observations):
        time, rows = part.table["time"], np.arange(len(part))
        part.table["time"] = time[rows // 3 * 3] - (rows % 3) * 0.03 * u.day
    settings = Settings(companions=2 if "T" in data else None)
    plain = _suitable_setup(observations, {}, settings)
    terms = [term for part in plain.layout.parts for term in terms_for(part)]
    return plain.with_settings(replace(plain.settings, noise_terms=terms))


def dense_covariance(part, values):
    """Return the white part and the shared part, written out from their definitions."""
    size = {term.form: values[term.name].value for term in part.added.terms}
    has = {term.form: np.isin(np.arange(len(part)), term.rows) for term in part.added.terms}
    stated = (
        part.variance[:, [[0, 1], [1, 2]]]
        if part.name == "astrometry"
        else part.variance[:, None, None]
    )
    white = stated * np.where(has[SCALE], size[SCALE] ** 2, 1)[:, None, None]
    white += np.eye(stated.shape[1]) * (size[JITTER] ** 2 * has[JITTER])[:, None, None]
    lag = np.abs(part.time[:, None] - part.time)
    period, cycles = (values[f"{part.name}_correlated_{end}"].value for end in ("period", "cycles"))
    c, d = 1 / (cycles * period), 2 * np.pi / period
    wave = np.exp(-c * lag) * (np.cos(d * lag) + c / d * np.sin(d * lag))
    shared = size[CORRELATED] ** 2 * wave * np.outer(has[CORRELATED], has[CORRELATED])
    shared += (
        size[NIGHTLY] ** 2
        * (part.night[:, None] == part.night)
        * np.outer(has[NIGHTLY], has[NIGHTLY])
    )
    phase = 2 * np.pi * lag / values[f"{part.name}_periodic_period"].value
    wave = 0.87 * np.cos(phase) + 0.11 * np.cos(2 * phase) + 0.02 * np.cos(3 * phase)
    shared += size[PERIODIC] ** 2 * wave * np.outer(has[PERIODIC], has[PERIODIC])
    if part.name == "scans":
        shared *= part.direction @ part.direction.T
    return block_diag(*white), np.kron(shared, np.eye(stated.shape[1]))


@pytest.mark.parametrize("data", ["p12", "1r", "s", "po123T"])
def test_the_likelihood_equals_a_dense_calculation(data):
    setup, rng = noisy_setup(data), np.random.default_rng(1)
    problem = setup.problem()
    problem = problem.branches(np.zeros((1, problem.dimensions)))[0]
    x = rng.normal(0, 0.8, (140, problem.dimensions))  # more than one block of the kernel
    parameters = setup.parameters(problem.draw(x, rng, 1)[0].columns)
    usable = np.flatnonzero(np.isfinite(parameters["log_likelihood"].value))
    assert usable[-1] > 128
    for point in usable[[0, 1, -1]]:
        values, expected = {name: v[point] for name, v in parameters.items()}, 0.0
        for part in setup.layout.parts:
            misses = residuals.difference(part, values, setup.origin)
            white, shared = dense_covariance(part, values)
            weights = np.linalg.solve(white + shared, misses.ravel())
            chi2 = misses.ravel() @ weights
            expected -= (chi2 + np.linalg.slogdet(2 * np.pi * (white + shared))[1]) / 2
            assert np.sum(part.whiten(misses, values) ** 2) == pytest.approx(chi2, rel=1e-9)
            mean = part.shared_part(misses[..., 0], values, np.ones(len(part), bool))
            assert mean.ravel() == pytest.approx(shared @ weights, abs=1e-8 * np.abs(misses).max())
        assert values["log_likelihood"].value == pytest.approx(expected, rel=1e-7)


def test_a_night_ends_at_a_gap_or_after_a_day():
    days = np.array([5.3, 0.0, 0.3, 1.0, 5.0, 5.6, 5.9, 6.2])
    assert nights_of(days, 0.4, 1.0).tolist() == [2, 0, 0, 1, 2, 2, 2, 3]


@pytest.mark.parametrize("width", [0.5, 0.01])
def test_the_evidence_of_a_normal_peak(width):
    def log_likelihood(values):
        return -np.sum((np.log(values / 7) / width) ** 2, axis=0) / 2

    found = integrate(log_likelihood, [Size(0.1, 0, 1000)] * 3)
    exact = 3 * np.log(np.sqrt(2 * np.pi) * width / np.log(1e4))
    assert found.log_evidence == pytest.approx(exact, abs=0.4)
    assert np.log(found.best / 7) == pytest.approx(0, abs=width)


@pytest.mark.parametrize("data", ["p12", "s1", "po123T"])
def test_three_rows_that_share_a_large_offset_count_as_one(data):
    setup = noisy_setup(data)
    terms = []
    for part in setup.layout.parts:
        size = Size(*np.sqrt(part.row_variance.max()) * np.array([1e2, 1e3, 1e4]))
        rows = tuple(range(len(part)))
        term = Term(noun=part.noun, form=NIGHTLY, rows=rows, sizes=(size,), name=part.name)
        terms.append(replace(term, visible=size.likely))
    setup = setup.with_settings(replace(setup.settings, noise_terms=terms))
    for part, block in zip(setup.layout.parts, setup.problem().blocks, strict=True):
        nights = len(np.unique(part.night))
        assert block.independent_count == pytest.approx(nights * block.value.size / len(part), 0.01)
