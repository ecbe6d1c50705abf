"""What makes a single star's scans look like an orbit: bad transits, and a fixed neighbour."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from .. import thresholds
from ..blocks import ScanBlock
from ..blocks.joint_sums import centred
from ..blocks.rows import orthonormal
from ..parallel import Workers
from ..search.periodogram import Search
from ..search.unknown_errors import best_orbits
from ..tuning import JUDGED
from .first_orbit import OrbitTest
from .nested import ORBIT, Extension, Terms, Verdict
from .refit import delta_chi2_of

#: Transits less than this many days apart are of one visit.
_VISIT = 1.0
#: The median of the absolute value of a standard normal deviate.
_MEDIAN_DEVIATE = 0.6745
#: A neighbour's pull changes sign with the scan's direction, so it has only odd harmonics of the
#: angle, of which the first is a shift of the position. One at 0.4 arcsec, over four times Gaia's
#: resolution, has 99% of its power in these.
_HARMONICS = (3, 5, 7, 9, 11)
#: The degree of the null model against which rows are judged: an accelerating star.
_ACCELERATING = 1


def _scans(test: OrbitTest) -> ScanBlock:
    return cast(ScanBlock, test.blocks[0])


def _only_rows(test: OrbitTest, kept: np.ndarray) -> OrbitTest:
    block, (kind,) = _scans(test), test.kinds
    shared = tuple(
        term._replace(rows=term.rows[kept], night=None if term.night is None else term.night[kept])
        for term in block.shared
    )
    drifts = [{name: factor[kept] for name, factor in drift.items()} for drift in kind.drifts]
    return replace(
        test,
        blocks=[replace(block.take(kept), shared=shared)],
        kinds=[kind._replace(drifts=drifts)],
        sound=[rows[kept] for rows in test.sound],
    )


def _cost_as_bad(squares: np.ndarray, count: np.ndarray | int) -> np.ndarray:
    """Return -2 log likelihood for rows with this sum of squares, and a scatter of their own."""
    return thresholds.COST_OF_BAD_TRANSIT + count * (1 + np.log(2 * np.pi * squares / count))


def visits_of(time: np.ndarray) -> np.ndarray:
    """Return the number of each transit's visit."""
    starts = (ordered := np.sort(time))[1:][np.diff(ordered) > _VISIT]
    return np.searchsorted(starts, time, side="right")


def _left_out(
    basis: np.ndarray, in_sigma: np.ndarray, group: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the fall in chi^2 if each group of rows goes, and how the fitted terms then shift."""
    if np.all(np.diff(group, prepend=-1) == 1):  # single rows need no matrices
        predicted = in_sigma / (1 + 1e-9 - np.einsum("nj,nj->n", basis, basis))
        return in_sigma * predicted, basis * predicted[:, None]
    size = basis.shape[1]
    products = basis[:, :, None] * np.column_stack([basis, in_sigma])[:, None]
    cells = group[:, None] * products[0].size + np.arange(products[0].size)
    sums = np.bincount(cells.ravel(), products.ravel()).reshape(-1, size, size + 1)
    taken, pull = sums[..., :-1], sums[..., -1]
    rest = (1 + 1e-9) * np.eye(size) - taken
    shifts = np.linalg.solve(rest, pull[..., None])[..., 0]
    return np.bincount(group, in_sigma**2) + np.sum(pull * shifts, axis=1), shifts


def suspects(columns: np.ndarray, visit: np.ndarray | None) -> Iterator[np.ndarray]:
    """Yield the row, and the rows of the ``visit``, that would gain most by being called bad.

    ``columns`` are an accelerating star's terms and then the scans, in units of their errors. A
    long visit pulls the fit towards itself, so each is judged by the fit of the other rows.
    """
    basis = orthonormal(columns.T[:-1]).T
    in_sigma = columns[:, -1] - basis @ (columns[:, -1] @ basis)
    for group in [np.arange(len(columns)), *([] if visit is None else [visit])]:
        count, (fall, shifts) = np.maximum(np.bincount(group), 1), _left_out(basis, in_sigma, group)
        bad = group == (worst := fall.argmax())
        # A fitted jitter would grow until it hid several bad rows, but their median stays.
        others = np.abs(in_sigma + basis @ shifts[worst])[~bad]
        usual = max(np.median(others) / _MEDIAN_DEVIATE, 1.0) if len(others) else np.inf
        total = max(fall[worst] / usual**2, count[worst])
        if total + count[worst] * np.log(2 * np.pi) > _cost_as_bad(total, count[worst]):
            yield bad


class _Trimmed(NamedTuple):
    """The test that is left once the ``bad`` rows go, and the cost of all that have gone."""

    test: OrbitTest
    bad: np.ndarray
    cost: float

    @property
    def misfit(self) -> float:
        return self.test.null_fits[_ACCELERATING].misfit + self.cost

    def without(self, bad: np.ndarray) -> "_Trimmed":
        block, rest = _scans(self.test), _only_rows(self.test, ~bad)
        factors = block.nuisance | self.test.kinds[0].drifts[0]
        terms = rest.null_fits[_ACCELERATING].estimates()
        model = sum(value * factors[name] for name, (value, _) in terms.items())
        squares = np.sum((block.measured - model)[bad] ** 2 + block.variance[bad])
        return _Trimmed(rest, bad, self.cost + float(_cost_as_bad(squares, bad.sum())))


def _without_bad_transits(test: OrbitTest) -> OrbitTest:
    """Return the test less a few scans that no single or accelerating star explains, if any."""
    time = _scans(test).time
    visit: np.ndarray | None = (visits := visits_of(time))
    steps = [_Trimmed(test, np.zeros(len(time), bool), 0.0)]
    for _ in range(
        min(thresholds.MOST_BAD_TRANSITS, int(thresholds.LARGEST_BAD_SHARE * (visits.max() + 1)))
    ):
        (rows,) = steps[-1].test.null_fits[_ACCELERATING].blocks
        columns = np.column_stack([rows.factors, rows.value]) / np.sqrt(rows.variance)[:, None]
        if not (doubtful := list(suspects(columns, visit))):
            break
        steps.append(last := min(map(steps[-1].without, doubtful), key=lambda one: one.misfit))
        visit = None if visit is None or last.bad.sum() > 1 else visit[~last.bad]
    return min(steps, key=lambda one: one.misfit).test


class _Neighbour(NamedTuple):
    """Terms in the scan angle, their gain, and by how much that exceeds what noise may give."""

    terms: Terms
    delta_chi2: float
    margin: float


def _best_neighbour(test: OrbitTest) -> _Neighbour:
    """Return the harmonics that explain most, beside the preferred null model."""
    north, east = _scans(test).direction.T
    without, found = test.null_fits[test.preferred], []
    terms: Terms = {}
    for order in _HARMONICS:
        wave = (north + 1j * east) ** order
        terms = terms | {f"cos{order}": wave.real, f"sin{order}": wave.imag}
        fit = test.refitted(test.null_model(test.preferred, terms))
        extension = Extension(len(terms), len(_HARMONICS))
        delta_chi2 = delta_chi2_of(fit, without)
        found.append(_Neighbour(terms, delta_chi2, extension.margin(delta_chi2)))
    return max(found, key=lambda neighbour: neighbour.margin)


def _judged_afresh(test: OrbitTest, orbits: np.ndarray, workers: Workers) -> Verdict:
    """Search again unless one of the ``orbits`` holds, since an artefact may have made them."""
    if (verdict := test.verdict(orbits)).name == ORBIT:
        return verdict
    peaks = best_orbits(Search(test.blocks, replace(test.space, noise={}), workers))
    return test.verdict(test.space.decode(peaks.centre[:JUDGED]).packed)


def verdict_on_scans(test: OrbitTest, orbits: np.ndarray, workers: Workers) -> Verdict:
    """Do as `OrbitTest.verdict` for scans that are the only data, and allow for artefacts."""
    verdict = plain = test.verdict(orbits)
    if (trusted := _without_bad_transits(test)) is not test:
        verdict = _judged_afresh(trusted, orbits, workers)
    left_out = len(_scans(test).time) - len(_scans(trusted).time)
    if verdict.name != test.kinds[0].names[0]:
        neighbour = _best_neighbour(trusted)
        if neighbour.margin > max(verdict.margin, 0.0):
            block = _scans(trusted)
            blocks = centred([block.with_nuisance(block.nuisance | neighbour.terms)])
            verdict = _judged_afresh(replace(trusted, blocks=blocks), orbits, workers)
            return verdict._replace(bad_transits=left_out, neighbour_gain=neighbour.delta_chi2)
    # A periastron passage looks like a bad visit. If the rest bears that orbit out, it was none.
    if left_out and plain.name == ORBIT == trusted.verdict(orbits).name:
        return plain
    return verdict._replace(bad_transits=left_out)
