"""The compiled loops against plain NumPy, and both against extended precision."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.linalg import block_diag

from astrobinorb.engine import kepler
from astrobinorb.engine.blocks import PositionBlock, VelocityBlock, pack_orbits
from astrobinorb.engine.compiled_kepler import solve_kepler
from astrobinorb.engine.gram import Solution, chi2_at
from astrobinorb.engine.parallel import Workers
from astrobinorb.engine.search import table_scan, tables
from astrobinorb.engine.search.periodogram import Search, free_chi2
from astrobinorb.engine.space import Space

NOISE = {"scale_0": 0.2, "scale_1": 7.0, "jitter_1": 1.5}


def bisected_anomaly(phase, e):
    mean = 2 * np.pi * (phase - np.rint(phase)).astype(np.longdouble)
    low, high = np.full_like(mean, -4), np.full_like(mean, 4)
    for _ in range(70):
        middle = (low + high) / 2
        above = middle - e * np.sin(middle) > mean
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low.astype(float)


@pytest.mark.parametrize("e", [0.0, 1e-9, 0.3, 0.9, 0.99, 0.999])
def test_keplers_equation_is_solved_to_1e_12(e):
    rng = np.random.default_rng(1)
    near_periastron = 10 ** rng.uniform(-12, -1, 1500) * rng.choice([-1, 1], 1500)
    phase = np.concatenate([rng.uniform(-300, 300, 1500), near_periastron, [0, 0.5, -0.5, 7]])
    truth = bisected_anomaly(phase, e)
    cosine, sine = np.empty((2, phase.size))
    solve_kepler(phase, np.full(phase.size, e), cosine, sine)
    np.testing.assert_allclose([cosine, sine], [np.cos(truth), np.sin(truth)], rtol=0, atol=1e-12)
    np.testing.assert_allclose(kepler.eccentric_anomaly(phase, e), truth, rtol=0, atol=1e-12)


def random_blocks(rng, count):
    time = np.round(rng.uniform(-900, 900, count), -1)  # unsorted, with epochs that repeat
    shared = {"time": time, "jitter_group": np.arange(count) % 2}
    north, east = rng.uniform(0.5, 2, (2, count))
    variance = np.column_stack([north**2, north * east * rng.uniform(-0.9, 0.9, count), east**2])
    star = rng.integers(0, 2, count)
    zero_points = np.column_stack([np.ones(count), rng.integers(0, 2, count), star])
    return {
        "positions": PositionBlock(**shared, value=rng.normal(0, 9, (count, 2)), variance=variance),
        "velocities": VelocityBlock(
            **shared,
            value=rng.normal(0, 9, count),
            variance=east**2,
            star=star,
            zero_points=zero_points,
        ),
    }


def dense_covariance(block):
    if block.variance.ndim == 1:
        return np.diag(block.variance)
    return block_diag(*block.variance[:, [[0, 1], [1, 2]]])


def plain_gram(block, orbit):
    """The Gram matrix by the shortest NumPy route."""
    eccentricity = orbit[1, :, None]
    x, y = kepler.position_basis(orbit[0, :, None] * block.time - orbit[2, :, None], eccentricity)
    with mock.patch(f"{type(block).__module__}.plane_coordinates", return_value=(x, y)):
        columns = block.design(orbit)
    gram = columns.transpose(0, 2, 1) @ np.linalg.solve(dense_covariance(block), columns)
    return gram.transpose(1, 2, 0)


def random_orbits(rng, count):
    return pack_orbits(
        10 ** rng.uniform(0, 4, count), rng.uniform(0, 0.99, count), rng.random(count)
    )


@pytest.mark.parametrize("kind", ["positions", "velocities"])
@pytest.mark.parametrize("points", [1, 128, 301])
def test_compiled_sums_equal_plain_numpy(kind, points):
    rng = np.random.default_rng(points)
    block, orbit = random_blocks(rng, 41)[kind], random_orbits(rng, points)
    np.testing.assert_allclose(block.sums(orbit)[0], plain_gram(block, orbit), atol=1e-9)


@pytest.mark.parametrize("kind", ["positions", "velocities"])
def test_error_scales_are_the_same_as_scaled_errors(kind):
    rng = np.random.default_rng(4)
    block, orbit = random_blocks(rng, 41)[kind], random_orbits(rng, 1)
    group = np.arange(41) % 3 - 1
    noise = {f"{block.noun}_{name}": np.array([size]) for name, size in NOISE.items()}
    factor = np.array([NOISE["scale_0"], NOISE["scale_1"], 1.0])[group] ** 2
    scaled = replace(block, variance=(block.variance.T * factor).T)
    expected = scaled.inflated(NOISE["jitter_1"] ** 2 * block.jitter_group).sums(orbit)
    for found, wanted in zip(
        replace(block, scale_group=group).sums(orbit, noise), expected, strict=True
    ):
        np.testing.assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.parametrize("drifts", [1, 2])
def test_a_trend_is_solved_alike_by_numpy_the_kernel_and_the_scan(drifts):
    rng = np.random.default_rng(drifts)
    block = random_blocks(rng, 41)["velocities"]
    terms = (block.time[:, None] / 365) ** np.arange(1, drifts + 1)
    block = replace(block, zero_points=np.hstack([block.zero_points, terms]), drifts=drifts)
    block = replace(block, value=block.value + 50 * terms[:, -1])
    orbit = random_orbits(rng, 130)
    np.testing.assert_allclose(block.sums(orbit)[0], plain_gram(block, orbit), atol=1e-7)

    block = replace(block, zero_points=np.delete(block.zero_points, 1, axis=1))
    search = Search([block], Space(periods=(1, 1e4), eccentricities=(0, 0.9)), Workers(0))
    frequency = rng.uniform(0.002, 0.1, 20)
    found = search.scan(frequency, np.tile([0.3, 0.2], (32, 1)))[0]
    exact = free_chi2(search.soft, pack_orbits(1 / frequency, *np.tile([[0.3], [0.2]], 20)))
    np.testing.assert_allclose(found, exact, rtol=0.005)


@pytest.mark.parametrize("kind", ["positions", "velocities"])
def test_jitter_in_the_kernel_is_the_same_as_larger_errors(kind):
    rng = np.random.default_rng(3)
    block, orbit = random_blocks(rng, 41)[kind], random_orbits(rng, 5)
    jitter = 10 ** rng.uniform(-1, 5, (2, 5))
    gram, log_norm = block.sums(orbit, {f"{block.noun}_jitter_{j}": jitter[j] for j in (0, 1)})
    for point in range(5):
        larger = block.inflated(jitter[block.jitter_group, point] ** 2)
        np.testing.assert_allclose(
            gram[..., point], plain_gram(larger, orbit)[..., point], atol=1e-9
        )
        log_determinant = np.linalg.slogdet(2 * np.pi * dense_covariance(larger))[1]
        assert log_norm[point] == pytest.approx(-log_determinant / 2)


def test_linear_solution_matches_lstsq_and_draws_have_its_covariance():
    rng = np.random.default_rng(4)
    columns = rng.normal(size=(30, 5)) @ rng.normal(size=(5, 5))
    gram = (columns.T @ columns)[..., None]
    best, (lowest,), *_ = np.linalg.lstsq(columns[:, :4], columns[:, 4], rcond=None)
    covariance = np.linalg.inv(gram[:4, :4, 0])
    solution = Solution(gram)
    np.testing.assert_allclose(solution.best()[:, 0], best)
    assert solution.chi2[0] == pytest.approx(lowest)
    assert solution.log_volume[0] == pytest.approx(np.linalg.slogdet(2 * np.pi * covariance)[1] / 2)
    steps = solution.draw(np.eye(4)[..., None])
    np.testing.assert_allclose(chi2_at(gram, steps), lowest + 1)  # Eq. (A.5)
    steps = steps[..., 0] - best[:, None]
    np.testing.assert_allclose(steps @ steps.T, covariance)


@pytest.mark.parametrize("rows", [41, 3000])
def test_the_scan_gives_the_exact_chi2_at_the_centres_of_its_bins(rows):
    rng = np.random.default_rng(5)
    blocks = list(random_blocks(rng, rows).values())
    # The scan lets each distinct row of zero points have its own level.
    blocks[1].zero_points[:, 2] = 0
    for block in blocks:
        block.time[:] = np.floor(block.time * 7) + 0.5
    frequency = np.array([1, 3, 101, 333]) / table_scan.BINS
    shapes = np.column_stack(
        [rng.uniform(0, 0.9, table_scan.SHAPES), rng.random(table_scan.SHAPES)]
    )
    (table,) = tables.templates(shapes.tobytes())
    chi2, shape = np.empty(4), np.empty(4, np.int8)
    data = tables.prepare(blocks)
    table_scan.scan(data, table.positions, table.velocities, frequency, chi2, shape)
    for f, found, best in zip(frequency, chi2, shape, strict=True):
        exact = free_chi2(blocks, pack_orbits(np.full(table_scan.SHAPES, 1 / f), *shapes.T))
        assert best == exact.argmin()
        assert data.chi2 - found == pytest.approx(data.chi2 - exact.min(), rel=2e-3)
