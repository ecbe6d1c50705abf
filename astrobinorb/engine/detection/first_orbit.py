"""Whether the data show an orbit, are those of a null model, or vary in some other way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .. import thresholds, tuning
from ..blocks import Block, RowBlock
from ..blocks.signals import without_orbit
from ..densities import Density
from ..gram import Solution
from ..noise.white import Noise
from ..residuals.linearised import Linearised
from ..search.unknown_errors import scaled_misfit
from ..space import Space
from .nested import (
    ORBIT,
    VARIABLE,
    Extension,
    Goodness,
    NullFit,
    NullModels,
    Terms,
    Verdict,
    freedom_share,
    orbit_trials,
)
from .refit import Ranges, Rival, delta_chi2_of, noise_ranges, refitted, rivals_without_orbit

_NO_ORBIT = np.zeros((0, 1))


def allowed_noise(space: Space) -> Noise:
    """Return each of the user's own jitters and error scales near the top of its prior."""
    own = {name: prior for name, prior in space.noise.items() if name not in space.likely_noise}
    return {
        name: prior.quantile(np.array([thresholds.MOST_NULL_NOISE])) for name, prior in own.items()
    }


@dataclass(frozen=True, kw_only=True)
class OrbitTest:
    """One orbit against the null models, for a problem's ``blocks``, ``priors`` and ``space``.

    Attributes
    ----------
    kinds
        What each block's kind of data declares. Several kinds have one null model: all at rest.
    noise
        The fit's own, at its best point.
    sound
        For each series in time, the rows that are no outliers. By default all.
    spotted
        For the blocks in which spots may imitate the orbit, the number of each row's star.
    doubts_errors
        Whether the noise is refitted even if the orbit fits the stated errors.
    """

    blocks: Sequence[Block]
    priors: Mapping[str, Density]
    space: Space
    kinds: Sequence[NullModels]
    noise: Noise = field(default_factory=dict)
    sound: Sequence[np.ndarray] = ()
    spotted: Mapping[int, np.ndarray] = field(default_factory=dict)
    doubts_errors: bool = False

    @cached_property
    def _ranges(self) -> Ranges:
        return noise_ranges(self.space)

    @property
    def _names(self) -> tuple[str, ...]:
        return (self.kinds[0] if len(self.kinds) == 1 else NullModels()).names

    @property
    def trusts_errors(self) -> bool:
        """Whether the stated errors stand, if the orbit fits them."""
        return any(kind.trusts_errors for kind in self.kinds)

    def _at_rest(self, block: Block, kind: NullModels, degree: int | None, more: Terms) -> Block:
        at_rest = without_orbit(block)
        if not isinstance(at_rest, RowBlock):
            return at_rest
        axes = at_rest.direction.T if at_rest.direction.size else np.ones((1, len(at_rest.time)))
        terms = dict(zip(kind.zero_point, axes, strict=False)) | at_rest.nuisance | more
        if degree is not None:
            drifting = {name for drift in kind.drifts for name in drift}
            terms = {name: factor for name, factor in terms.items() if name not in drifting}
            terms |= {n: factor for drift in kind.drifts[:degree] for n, factor in drift.items()}
        return at_rest.with_nuisance(terms)

    def null_model(self, degree: int | None, more: Terms | None = None) -> Linearised:
        """Fit a drift of some degree (None: the fit's own), and any ``more`` terms."""
        pairs = zip(self.blocks, self.kinds, strict=True)
        blocks = [self._at_rest(block, kind, degree, more or {}) for block, kind in pairs]
        free = {name for kind in self.kinds for name in kind.zero_point}
        priors = {name: prior for name, prior in self.priors.items() if name not in free}
        return Linearised.about(blocks, priors, _NO_ORBIT, self.noise)

    def refitted(self, fit: Linearised) -> Linearised:
        """Return a model with the noise that suits it best."""
        return refitted(fit, self._ranges)

    @cached_property
    def _null_models(self) -> list[Linearised]:
        degrees = range(len(self._names)) if len(self.kinds) == 1 else [None]
        return [self.null_model(degree) for degree in degrees]

    @cached_property
    def null_fits(self) -> list[Linearised]:
        """Each null model, with the noise that the user allows; or refitted, if it is in doubt."""
        if self.trusts_errors:
            return [replace(fit, noise=allowed_noise(self.space)) for fit in self._null_models]
        return [self.refitted(fit) for fit in self._null_models]

    @cached_property
    def preferred(self) -> int:
        """The degree of the null model that no richer one is significantly better than."""
        best = 0
        for degree, fit in enumerate(self.null_fits[1:], 1):
            simpler = self.null_fits[best]
            drift = Extension(max(fit.width - simpler.width, 1))
            best = degree if drift.margin(delta_chi2_of(fit, simpler)) > 0 else best
        return best

    def _goodness(self, fit: Linearised) -> Goodness:
        """Test a model against the errors that the user allows, on the sound rows."""
        fit = replace(fit, noise=allowed_noise(self.space))
        chi2, dof, worst = fit.chi2, fit.freedom, 0.0
        for b, block in enumerate(fit.blocks):
            squares = fit.residuals(b) ** 2 / block.white_variance(fit.noise)
            sound = self.sound[b].repeat(block.per_row) if self.sound else np.isfinite(squares)
            chi2, dof = chi2 - squares[~sound].sum(), dof - int(np.sum(~sound))
            worst = max(worst, np.sqrt(squares[sound].max(initial=0.0)))
        return Goodness(float(chi2), dof, float(worst))

    @cached_property
    def null_verdict(self) -> Verdict:
        """The verdict if there is no orbit."""
        name = self._names[self.preferred]
        goodness = self._goodness(self._null_models[self.preferred])
        fits = goodness.fits(min(kind.error_allowance for kind in self.kinds))
        simplest, *drifting = self.null_fits
        nulls = [NullFit(0.0, simplest.estimates())]
        nulls += [NullFit(delta_chi2_of(fit, simplest), fit.estimates()) for fit in drifting]
        return Verdict(name if fits else VARIABLE, name, goodness, nulls)

    @property
    def _fitted_degree(self) -> int:
        """That of the drift that the orbit has beside it."""
        nuisance = self.blocks[0].nuisance.keys()
        return sum(drift.keys() <= nuisance for drift in self.kinds[0].drifts)

    @cached_property
    def baseline(self) -> Linearised:
        """What an orbit must beat: the preferred null model, with any drift that the fit has."""
        if len(self.kinds) > 1:
            return self._null_models[0]
        degree = max(self.preferred, self._fitted_degree)
        return self._null_models[degree] if degree < len(self._names) else self.null_model(degree)

    def extension(self, freedom: float = 1.0, most_steps: float = np.inf) -> Extension:
        """Return what the best orbit of the search adds to a null model."""
        series = [block for block in self.blocks if block.periodic]
        span = np.ptp(np.concatenate([block.time for block in series])) if series else 0.0
        steps = max(min(span * np.ptp(1 / np.array(self.space.periods)), most_steps), 1.0)
        sharp = self.space.eccentricities[1] > tuning.ECCENTRIC
        trials = orbit_trials(self.kinds, [len(b.time) for b in self.blocks], steps, sharp=sharp)
        terms = {name for block in self.blocks for name in block.orbit_terms}
        return Extension(len(terms), trials, freedom)

    def _best_of(self, orbits: np.ndarray) -> np.ndarray:
        """Return the one of some packed orbits that fits best."""
        noise = {name: np.full(orbits.shape[1], values[0]) for name, values in self.noise.items()}
        misfits = [
            scaled_misfit(Solution(block.term_sums(orbits, noise)[0]).chi2, block.value.size)
            for block in self.blocks
        ]
        return orbits[:, [np.nan_to_num(np.sum(misfits, axis=0), nan=np.inf).argmin()]]

    def _refitted_baselines(self, period: float) -> list[Rival]:
        for plain, fit in zip(self._null_models, self.null_fits, strict=True):
            if plain is self.baseline and not self.trusts_errors:  # it is known already
                return [Rival(fit)]
        return rivals_without_orbit(self.baseline, self._ranges, self.spotted, period)

    def verdict(self, orbits: np.ndarray) -> Verdict:
        """Judge the best of some packed orbits."""
        best, nonlinear = self._best_of(orbits), self.space.orbit_dimensions
        orbit = Linearised.about(self.blocks, self.priors, best, self.noise)
        period, stated = float(1 / best[0, 0]), Goodness(orbit.chi2, orbit.freedom - nonlinear)
        is_poor = stated.dof > 0 and not stated.fits()
        as_stated = self.trusts_errors and not (self.noise or is_poor or self.doubts_errors)
        if as_stated or not orbit.blocks:  # a catalogue's entry has no noise to refit
            rivals, freedom = [Rival(self.baseline)], 1.0
        else:
            orbit, rivals = self.refitted(orbit), self._refitted_baselines(period)
            freedom = freedom_share(max(orbit.freedom, 1), nonlinear)
        tests = [
            (self.extension(freedom, steps), delta_chi2_of(orbit, fit), fit)
            for fit, steps in rivals
        ]
        extension, delta_chi2, baseline = min(tests, key=lambda test: test[0].margin(test[1]))
        null = self.null_verdict
        simplest = baseline if self.trusts_errors else self.null_fits[0]
        return null._replace(
            name=ORBIT if extension.margin(delta_chi2) > 0 else null.name,
            period=period,
            orbit_gain=max(
                delta_chi2 if simplest is baseline else delta_chi2_of(orbit, simplest), 0.0
            ),
            false_alarm=extension.false_alarm(delta_chi2),
            margin=extension.margin(delta_chi2),
            as_stated=as_stated,
        )
