"""SIMD vectors and recorded formulas give what NumPy does, in every lane and for any length."""

import numba
import numpy as np
import pytest

from astrobinorb.engine import simd
from astrobinorb.engine.formulas.programs import evaluate
from astrobinorb.engine.formulas.recording import Recording

LENGTHS = [1, simd.LANES - 1, simd.LANES, 20 * simd.LANES + 3]


@numba.njit
def elementary(x, out):
    for start in range(0, len(x), simd.LANES):
        vector = simd.load(x, start)
        cosine, sine = simd.cosine_and_sine_of(vector)
        simd.store(out, (0, start), cosine)
        simd.store(out, (1, start), sine)
        simd.store(out, (2, start), simd.exp(vector))
        simd.store(out, (3, start), simd.log(simd.exp(vector)))
        simd.store(out, (4, start), simd.cube_root(vector))
        simd.store(out, (5, start), simd.where(vector > 1, min(vector, 7), -abs(vector)))


@numba.njit
def reduced(x):
    vector = simd.load_whole(x, 0)
    return simd.total(vector), simd.largest(vector), simd.argmax(vector)


@pytest.mark.parametrize("length", LENGTHS)
def test_the_functions_are_numpys_and_write_nothing_beyond_the_end(length):
    rng = np.random.default_rng(length)
    x = rng.choice([-1, 1], length) * np.exp(rng.uniform(-8, np.log(690), length))
    room = np.full(6 * length + simd.LANES, np.nan)
    elementary(x, out := room[: 6 * length].reshape(6, length))
    turn = 2 * np.pi * (x - np.rint(x))
    np.testing.assert_allclose(out[:2], [np.cos(turn), np.sin(turn)], rtol=0, atol=2e-15)
    np.testing.assert_allclose(out[2], np.exp(x), rtol=2e-13)
    np.testing.assert_allclose(out[3], x, rtol=1e-14, atol=1e-14)
    np.testing.assert_allclose(out[4], np.cbrt(x), rtol=1e-14)
    assert np.array_equal(out[5], np.where(x > 1, np.minimum(x, 7), -abs(x)))
    assert np.isnan(room[6 * length :]).all()


@pytest.mark.parametrize(("kind", "lanes"), [(float, simd.LANES), (np.float32, simd.SINGLE_LANES)])
def test_the_lanes_reduce_as_an_array_does(kind, lanes):
    for x in np.random.default_rng(0).integers(-9, 9, (50, lanes)).astype(kind):
        assert reduced(x) == (x.sum(), x.max(), x.argmax())


def formulas(mass, ratio, angle):
    axis = np.cbrt(mass * (1 + ratio) ** 2)
    share = np.clip(ratio / (1 + ratio), 0.3, 0.6)
    return [axis * np.sin(angle) * share, abs(np.cos(angle)) / np.sqrt(mass) - 2, ratio, 1 - axis]


@pytest.mark.parametrize("length", LENGTHS)
def test_a_recorded_formula_has_numpys_values_and_their_finite_differences(length):
    inputs = np.random.default_rng(length).uniform(0.2, 3, (3, length))
    recording = Recording(["mass", "ratio", "angle"])
    results = formulas(**recording.inputs)
    columns = [results, *recording.derivatives(results, 3)]
    program = recording.program([dict(enumerate(column)) for column in columns])
    evaluate(program, inputs, entries := np.empty((16, length)))
    np.testing.assert_allclose(entries[:4], formulas(*inputs), atol=1e-13)
    for slopes, step in zip(
        entries[4:].reshape(3, 4, -1), 1e-7 * np.eye(3)[..., None], strict=True
    ):
        change = np.subtract(formulas(*inputs + step), formulas(*inputs - step))
        np.testing.assert_allclose(slopes, change / 2e-7, atol=1e-6)


def test_a_formula_that_branches_on_a_value_is_refused():
    with pytest.raises(TypeError, match="cannot branch"):
        bool(Recording(["mass"]).inputs["mass"])
