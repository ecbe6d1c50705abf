"""The fitter, and the function that picks a model for it."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, cast

import astropy.units as u
import numpy as np
from astropy.modeling.fitting import Fitter
from astropy.time import Time

from .diagnostics import diagnose
from .diagnostics.velocities import verdict_on_velocities
from .exceptions import FitWarning, InputError
from .fitting.base import ConstraintError, FitSetup
from .fitting.constraints import fixable_in
from .fitting.custom import CustomSetup
from .fitting.orbit import OrbitSetup
from .fitting.rivals import rivals
from .fitting.selection import model_for
from .kinds.base import PHOTOCENTRE_OUTPUT
from .models.effect import Effect
from .models.hybrid import HybridModel
from .models.orbits import OrbitModel
from .models.triple import TripleOrbit
from .observations import Observations, dataset_of
from .posterior import comparison
from .posterior.core import Posterior, posterior_of
from .posterior.result import Result
from .priors import EXACT, Priors, with_fixed
from .settings import AUTO, Settings, checked_seed, whole_number
from .utils.progress import Progress
from .version import __version__

if TYPE_CHECKING:
    from .engine.parallel import Workers


class HybridGridFitter(Fitter):
    """Find the posterior of a `HybridModel`, with no starting guess.

    The nonlinear parameters are searched on a grid, which is then refined around every solution
    that may matter. The linear ones are solved and drawn analytically (Lucy 2018, A&A 618, A100).

    Parameters
    ----------
    seed : int, optional
        The same seed gives the same result, with any number of threads. By default a fresh one is
        drawn, and recorded in the posterior's ``fit_info``.
    effective_samples : int, optional
        Sampling goes on until the cloud is worth this many independent draws.
    period : (`~astropy.units.Quantity`, `~astropy.units.Quantity`), optional
        The shortest and longest period. By default from 1 day to 100 times the time span.
    priors : `Priors`, optional
        By default those of Lucy's paper.
    instrument_offsets : bool, optional
        Whether each instrument after the first has its own velocity offset.
    separate_gamma : bool, optional
        Whether the secondary, and a third star, has its own systemic velocity.
    compare_parallax : bool, optional
        Compare the parallax in ``priors`` with the one that the fit gives without it, instead of
        combining the two.
    noise : {"stated", "auto"}, optional
        "auto" adds to the stated errors what the data call for: jitters or scales, wrong rows,
        offsets that a night shares, a Gaussian process, a drift, a zero point for each
        star, and any further periodic signal. See `Posterior.noise`.
    robust : bool, optional
        Allow for position angles that are wrong by 180 degrees, velocities given to the wrong
        star, and gross outliers. See `Posterior.outliers`.
    trend : {0, 1, 2}, optional
        1 adds a slope to both stars' velocities, as a distant third body would; 2 a curvature too.
    acceleration : {0, 1, 2}, optional
        Likewise for scans: 1 adds an acceleration on the sky, and 2 its rate of change too.
    period_change : bool, optional
        For timings: whether the clock's own period changes steadily.
    effects : list of str or `~astrobinorb.effects.Effect`, optional
        Physics beyond a fixed orbit, such as "apsidal_motion". Each adds its parameters to the
        model. With several orbits, a name begins with one's own, as ``inner_`` does.
    eclipsing : bool, optional
        Whether the times of minimum are those of the pair whose orbit is fitted. In a triple that
        is the close pair.
    compare_models : bool, optional
        Also weigh a circular orbit against an eccentric one, and a trend or a change of period
        against none. The fit itself stays as it was asked for. In a triple, that is the inner
        orbit. See `Posterior.model_comparison`.
    companions : int or "auto", optional
        2 fits a triple. That is the default if the data have velocities of a third star or outer
        positions; 1 then fits the close pair alone. 3 to 8 fit one star with companions b, c and so
        on, by increasing period, and "auto" with as many as pass their test. A model that is given
        must agree. 0 fits no orbit: a plain ephemeris, a mean velocity, or five astrometric
        parameters.
    hierarchy : str, optional
        Nested pairs with each primary first, as in "((Aa,Ab),(Ba,Bb))". The velocities'
        ``component`` and the positions' ``pair`` then hold such labels. It is not needed if those
        allow only one tree.
    grid : int or tuple of int, optional
        Use the paper's fixed grid, with this many cells along log P, e and tau; the paper has 100.
        It is for reproducing the paper: most real orbits are far narrower than a cell. Without
        ``period``, it spans a factor of 3 around the best period.
    draws : (int, int), optional
        On the fixed grid, the draws of A, B, F, G in each cell, and of gamma, K1, K2 for each.
    threads : int, optional
        By default one for each core.
    progress : bool, optional
        Whether long work shows a progress bar on a terminal.

    Attributes
    ----------
    fit_info : dict
        The `Posterior`'s ``fit_info`` from the last call.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> fitter = abo.HybridGridFitter(seed=1)
    >>> posterior = fitter(abo.CombinedOrbit(), abo.example_observations())
    >>> print(f"{posterior.quantile('period', 0.5):.0f}")
    10 yr
    """

    supported_constraints: ClassVar[list[str]] = ["fixed", "bounds"]

    def __init__(
        self,
        *,
        seed: int | None = None,
        effective_samples: int = 10_000,
        period: Sequence[u.Quantity] | u.Quantity | None = None,
        priors: Priors | None = None,
        instrument_offsets: bool = True,
        separate_gamma: bool = False,
        compare_parallax: bool = False,
        noise: str = "stated",
        robust: bool = False,
        trend: int = 0,
        acceleration: int = 0,
        period_change: bool = False,
        effects: Sequence[str | Effect] = (),
        eclipsing: bool = False,
        compare_models: bool = False,
        companions: int | str | None = None,
        hierarchy: str | None = None,
        grid: int | Sequence[int] | None = None,
        draws: Sequence[int] = (20, 20),
        threads: int | None = None,
        progress: bool = True,
    ) -> None:
        self._settings = Settings.among(locals())
        self._threads = None if threads is None else whole_number(threads, "threads", 1)
        self._progress = progress
        self.fit_info: dict[str, Any] = {}

    def __call__(
        self,
        model: HybridModel,
        x: Any,
        y: Any = None,
        *,
        weights: Any = None,
        covariance: Any = None,
    ) -> Posterior:
        """Fit a model. Its parameters' values are not used, unless they are fixed.

        Parameters
        ----------
        model : `HybridModel`
            It is left unchanged.
        x : `Observations`, or array, `~astropy.units.Quantity` or `~astropy.time.Time`
            An orbit's observations, or the inputs of any other model.
        y : array or `~astropy.units.Quantity`, optional
            The measurements, for a model that is not an orbit.
        weights : array or `~astropy.units.Quantity`, optional
            1 / sigma for each of ``y``.
        covariance : array or `~astropy.units.Quantity`, optional
            The covariance matrix of ``y``, in place of ``weights``.

        Returns
        -------
        `Posterior`

        Warns
        -----
        FitWarning
            For each reason not to take the posterior at face value.
        """
        setup: FitSetup
        if not isinstance(model, HybridModel):
            raise InputError(f"the model must be an instance of a HybridModel, not {model!r:.60}")
        if isinstance(model, OrbitModel):
            if y is not None or weights is not None or covariance is not None:
                raise InputError(
                    "an orbit takes its measurements and errors from Observations alone"
                )
            setup = OrbitSetup(model, _checked(x), self._settings)
        elif y is None:
            raise InputError(f"{type(model).__name__} is not an orbit, so it needs x and y")
        else:
            setup = CustomSetup(model, x, y, weights, covariance, self._settings)
        posterior = _run(setup, self._threads, self._progress)
        self.fit_info = dict(posterior.fit_info)
        return _announced(posterior)


def _sampled(setup: FitSetup, seed: int, workers: "Workers", as_given: bool = False) -> Result:
    """Return the cloud, with no warnings yet."""
    from .fitting.solving import solve

    assert isinstance(setup, OrbitSetup | CustomSetup)
    solved = (
        solve(setup, workers, as_given) if isinstance(setup, OrbitSetup) else setup.solve(workers)
    )
    setup, cloud, wrong_rows = solved
    weights = np.exp(cloud.draws.log_weight - cloud.draws.log_weight.max())
    info = {"seed": seed, "version": __version__, **cloud.notes}
    info |= setup.notes_on(cloud.draws.columns, weights)
    info["log_mean_weight"] = float(cloud.log_evidence)
    info["log_mean_weight_error"] = float(cloud.log_evidence_error)
    parameters, weights = setup.parameters(cloud.draws.columns), weights / weights.sum()
    return Result(setup, parameters, weights, cloud.effective_samples, info, wrong_rows)


def _run(setup: FitSetup, threads: int | None, progress: bool) -> Posterior:
    """Take one fit from start to finish. The posterior carries its warnings."""
    # These load numba, which `import astrobinorb` must not.
    from .engine.parallel import Workers, available_cores
    from .engine.sampling.target import NoSolutionError

    seed = checked_seed(setup.settings.seed)
    with Progress(progress) as bar, Workers(seed, threads or available_cores(), bar) as workers:
        try:
            result = _sampled(setup, seed, workers)
        except NoSolutionError as error:
            usual = "nothing within the priors and ranges fits these data: check units and limits"
            raise InputError(str(error) or usual) from None
        if setup.settings.compare_models:
            result.fit_info[comparison.KEY] = records = []
            for rival in rivals(result.setup):
                try:
                    found = _sampled(rival, seed, workers, as_given=True)
                    records.append(comparison.record(rival, found))
                except NoSolutionError:
                    records.append(comparison.record(rival, None))
    if setup.data_sets == ("velocities",) and result.setup.family == "binary":
        result.fit_info["detection"] = verdict_on_velocities(cast("Result[OrbitSetup]", result))
    if findings := tuple(diagnose(result)):
        for one in (result, *result.modes):
            one.findings = findings
    return posterior_of(result)


def fit(
    observations: Observations,
    *,
    fixed: Mapping[str, Any] | None = None,
    seed: int | None = None,
    effective_samples: int = 10_000,
    period: Sequence[u.Quantity] | u.Quantity | None = None,
    priors: Priors | None = None,
    instrument_offsets: bool = True,
    separate_gamma: bool = False,
    compare_parallax: bool = False,
    noise: str = "stated",
    robust: bool = False,
    trend: int = 0,
    acceleration: int = 0,
    period_change: bool = False,
    effects: Sequence[str | Effect] = (),
    eclipsing: bool = False,
    compare_models: bool = False,
    companions: int | str | None = None,
    hierarchy: str | None = None,
    grid: int | Sequence[int] | None = None,
    draws: Sequence[int] = (20, 20),
    threads: int | None = None,
    progress: bool = True,
) -> Posterior:
    """Find the posterior of a binary's orbit, with the model that suits its observations.

    Parameters
    ----------
    observations : `Observations`
        Positions, velocities of either or both stars, scans, timings, or any combination.
    fixed : dict, optional
        Known values with their units: of ``"period"``, ``"eccentricity"``, ``"inclination"``,
        ``"omega"``, ``"node"``, ``"flux_ratio"``, a zero point such as ``"gamma"`` or
        ``"offset_NAME"``, an effect's parameter, or a mass or parallax that the data leave open. A
        triple's elements begin with ``inner_`` or ``outer_``.
    seed, effective_samples, period, priors, robust, instrument_offsets, separate_gamma
        As for `HybridGridFitter`.
    noise, trend, acceleration, period_change, compare_models, companions, compare_parallax
        Likewise.
    effects, eclipsing, hierarchy, grid, draws, threads, progress
        Likewise.

    Returns
    -------
    `Posterior`

    Warns
    -----
    FitWarning
        For each reason not to take the posterior at face value.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> print(f"{posterior.quantile('parallax', 0.5):.2f}")
    0.05 arcsec
    """
    return _announced(fit_quietly(**locals()))


def fit_quietly(
    observations: Observations,
    *,
    fixed: Mapping[str, Any] | None = None,
    reference_time: Time | None = None,
    **options: Any,
) -> Posterior:
    """Do what `fit` does, but leave the warnings on the posterior without issuing them."""
    fitter = HybridGridFitter(**options)
    setup = _suitable_setup(observations, fixed or {}, fitter._settings, reference_time)
    return _run(setup, fitter._threads, fitter._progress)


class PendingFit:
    """A fit that has been set up, so that its data can be tested before they are sampled."""

    def __init__(
        self, observations: Observations, *, fixed: Mapping[str, Any] | None = None, **options: Any
    ) -> None:
        self._kinds = list(dataset_of(observations).parts)
        self._setup = _suitable_setup(
            observations, fixed or {}, HybridGridFitter(**options)._settings
        )

    def verdict_without_orbit(self) -> dict[str, Any] | None:
        """Return `Posterior.detection`, with no sampling, if data of one kind show no orbit."""
        if self._kinds not in (["scans"], ["timings"], ["velocities"]):
            return None
        found = self._setup.verdict_without_orbit()
        return (
            found | {"companions": 0}
            if found and self._setup.settings.companions == AUTO
            else found
        )

    def posterior(self, threads: int) -> Posterior:
        """Do as `fit_quietly`."""
        return _run(self._setup, threads, progress=False)


def verdict_without_orbit(observations: Observations, **options: Any) -> dict[str, Any] | None:
    """Do as `PendingFit.verdict_without_orbit`, with the options of `fit`."""
    return PendingFit(observations, **options).verdict_without_orbit()


@cache
def _plain_model(kind: Callable[[], OrbitModel]) -> OrbitModel:
    """Return a model that no one changes: a setup takes a copy, and astropy is slow to make one."""
    return kind()


def _suitable_setup(
    observations: Observations,
    fixed: Mapping[str, Any],
    settings: Settings,
    reference_time: Time | None = None,
) -> OrbitSetup:
    kind = model_for(_checked(observations), settings.companions, settings.hierarchy)
    kind = kind.with_effects(*settings.effects)
    priors, fixed = with_fixed(settings.priors, fixed, fixable_in(kind))
    is_plain = not fixed and reference_time is None
    model = _plain_model(cast(Hashable, kind)) if is_plain else kind(reference_time=reference_time)
    for name, value in fixed.items():
        if name not in (fixable := fixable_in(model)):
            exact = ["inclination", *["flux_ratio"] * (PHOTOCENTRE_OUTPUT in model.outputs)]
            if isinstance(model, TripleOrbit):
                exact = [known for known in EXACT if known != "inclination"]
            raise ConstraintError(
                f"{name} cannot be fixed; {', '.join([*fixable, *exact])} can, among others"
            )
        parameter = getattr(model, name)
        try:
            parameter.value = float(u.Quantity(value).to_value(parameter.unit or u.one))
        except (TypeError, ValueError):
            wanted = f"in a unit such as {parameter.unit}" if parameter.unit else "with no unit"
            raise InputError(f"{name} must be fixed at one value {wanted}, not {value}") from None
        parameter.fixed = True
    return OrbitSetup(model, observations, replace(settings, priors=priors))


def _checked(observations: Any) -> Observations:
    if not isinstance(observations, Observations):
        raise InputError(
            f"an orbit is fitted to Observations, not to a {type(observations).__name__}: "
            "use Observations(astrometry=..., velocities=...) or Observations.read"
        )
    return observations


def _announced(posterior: Posterior) -> Posterior:
    for message in posterior.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)
    return posterior
