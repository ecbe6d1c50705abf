"""The posterior: a weighted cloud of parameters, and what can be asked of it."""

import os
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from numpy.typing import ArrayLike

from ..exceptions import FitWarning, InputError, UnconstrainedError
from ..fitting.base import FitSetup, Quantities
from ..fitting.orbit import OrbitSetup
from ..models import HybridModel
from ..observations import Observations
from ..priors import Priors
from ..settings import whole_number
from ..utils.statistics import weighted_quantile
from . import comparison, display, export, markup, planning, prediction, storage
from .findings import Finding
from .goodness import GoodnessOfFit
from .noise import noise_table
from .residuals import residual_table
from .result import Result
from .summary import scope, summary_page, summary_table

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation, SkyCoord
    from astropy.uncertainty import Distribution


class Estimate(NamedTuple):
    """A value and its Monte Carlo error."""

    value: float
    error: float


class Posterior:
    """The result of a fit. `fit`, `HybridGridFitter` and `read` make one.

    Each of `names` is an attribute, as an `~astropy.uncertainty.Distribution` with units. All of
    them hold the same draws, so arithmetic on them keeps their correlations. The epochs, whose
    names begin with ``t_``, are there the MJD in days, and elsewhere a
    `~astropy.time.Time`.

    Attributes
    ----------
    weights : `numpy.ndarray`
        The weights of the cloud's points. They sum to 1.
    effective_samples : float
        The number of independent draws that would give the same precision.
    probability : float
        1, or for one of `modes` its share of the whole posterior.
    warnings : tuple of str
        The reasons, if any, not to take the result at face value. Each has a :ref:`code
        <warnings>` that stays the same from release to release, such as ``"poor_fit"``.
    remarks : tuple of str
        Likewise, for what is worth knowing but changes nothing that you would quote.
    fit_info : dict
        The seed, the package's version, and counts that describe the sampling.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> posterior.mass1.unit, posterior.parallax.unit
    (Unit("solMass"), Unit("arcsec"))
    """

    def __init__(
        self,
        case: FitSetup,
        parameters: Quantities,
        weights: np.ndarray,
        effective_samples: float,
        fit_info: dict[str, Any],
    ) -> None:
        self._show(Result(case, parameters, weights, effective_samples, fit_info))

    def _show(self, result: Result[FitSetup]) -> Self:
        self._result, self._setup, self.fit_info = result, result.setup, result.fit_info
        self.weights, self.effective_samples = result.weights, result.effective_samples
        self.probability = result.probability
        self.warnings, self.remarks = result.warnings, result.remarks
        return self

    def _as_epoch(self, name: str, values: u.Quantity) -> u.Quantity | Time:
        if name not in self._setup.epoch_names:
            return values
        return Time(values.value, format="mjd", scale=self._setup.time_scale)

    @cached_property
    def _default_rows(self) -> np.ndarray:
        return self._result.rows(max(round(self.effective_samples), 1000))

    def __getattr__(self, name: str) -> "Distribution":
        if name.startswith("_") or hasattr(type(self), name):
            return object.__getattribute__(self, name)
        from astropy.uncertainty import Distribution

        return Distribution(self._result.values(name)[self._default_rows])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.names]

    @property
    def names(self) -> tuple[str, ...]:
        """The quantities that this fit gives."""
        return tuple(self._result.quantities)

    @property
    def observations(self) -> Observations | None:
        """The `Observations` that were fitted; None for a model that is not an orbit."""
        return self._setup.observations

    @property
    def priors(self) -> Priors:
        """The `Priors` that were given."""
        return self._setup.settings.priors

    @property
    def period_range(self) -> u.Quantity | None:
        """The shortest and the longest period that the fit allowed; None if there is no period."""
        return self._setup.ranges.get("period")

    @property
    def outliers(self) -> QTable | None:
        """After a robust fit, each row's probability of being wrong, most suspect first.

        The columns are ``table``, ``row``, ``time``, then ``flipped`` (a position angle wrong by
        180 degrees), ``swapped`` (a velocity given to the wrong star) and ``outlier``, then
        ``source`` and ``star`` as in `residuals`. None after an ordinary fit.
        """
        return self._result.outliers

    @property
    def noise(self) -> QTable:
        """What ``noise="auto"`` has added to the stated errors: a row for each term, if any.

        The columns are the ``name``, which is among `names` unless it is "wrong_rows"; the ``term``
        and the ``data`` that have it, in words; its median ``size``, with the 68.3% limits
        ``lower`` and ``upper``, in the row's ``unit``; and the natural ``log_odds`` that the data
        need it. ``meta["stated_errors"]`` has the ``chi2``, ``dof`` and ``p_value`` of the best
        orbit with nothing added, or None if the errors were not taken as known.
        """
        return noise_table(self._result)

    @property
    def detection(self) -> dict[str, Any] | None:
        """What one kind of data shows by itself, or how many orbits are seen; else None.

        The ``verdict`` is "orbit", the name of a model with no orbit that fits, or else "variable".
        ``null_chi2`` and ``null_dof`` are those of the best such model, ``orbit_gain`` is the
        orbit's delta chi^2 over the simplest, with the noise refitted, and ``false_alarm`` is the
        chance that noise gives so good an orbit. For positions that model is "constant".

        Velocities have keys of their own, and are "variable" if they allow several orbits, too.
        A "constant" has ``constant_chi2`` for ``constant_dof`` degrees of freedom, and
        ``false_alarm`` is the chance of a larger one. Its value is ``mean_rv`` (km/s), with an
        ``_err``. These allow for as much noise as your priors on it do.

        For scans it is "single star" or "acceleration", which has an ``acceleration_gain``.
        ``single_parallax`` (arcsec), ``single_pm_ra_cosdec`` and ``single_pm_dec`` (mas/yr), each
        with an ``_err``, are the solution with no orbit and a fitted jitter; likewise
        ``acceleration_ra_cosdec`` and ``acceleration_dec`` (mas/yr^2). All of these leave out a
        number of ``bad_transits``, and allow for a neighbour if ``neighbour_gain`` is not zero.

        For timings it is "steady clock" or "period change", which has a ``period_change_gain``
        and a ``delay_curvature`` (s/yr^2) with its ``_err``.

        For a triple it is "two orbits", "trend" or "one orbit", and ``orbit_gain`` and
        ``trend_gain`` are over one orbit. Likewise for more orbits, of which the ``weakest`` is
        tested.

        With ``companions="auto"`` it also has their number, ``companions``. Then ``period_1``
        (days), ``gain_1`` and ``false_alarm_1`` are of the strongest orbit's test beside the
        others, and so on; the last is of the best further orbit, which failed.
        """
        found = self.fit_info.get("second_orbit") or self.fit_info.get("detection")
        if counted := self.fit_info.get("companions"):
            return (
                found or {"verdict": "orbit" if counted["companions"] else "variable"}
            ) | counted
        return found

    @property
    def goodness_of_fit(self) -> GoodnessOfFit:
        """The `GoodnessOfFit`: chi2_B, its degrees of freedom and its p-value."""
        return self._result.goodness_of_fit

    def quantile(self, name: str, q: ArrayLike) -> u.Quantity | Time:
        """Return quantiles of one quantity, from the weighted cloud.

        Parameters
        ----------
        name : str
            One of `names`.
        q : float or array
            Fractions from 0 to 1.

        Returns
        -------
        `~astropy.units.Quantity` or `~astropy.time.Time`
            An angle's limits are taken around its own peak, so they can pass 0 or 360 degrees.
        """
        values, fractions = self._result.values(name), np.asarray(q, dtype=float)
        if not np.all((fractions >= 0) & (fractions <= 1)):
            raise InputError(f"quantiles are fractions from 0 to 1, not {q!r}")
        limits = weighted_quantile(values.value, self.weights, fractions)
        return self._as_epoch(name, limits * values.unit)

    def summary(self, names: list[str] | None = None) -> QTable:
        """Return medians and equal-tail intervals, one row for each quantity.

        If there are several solutions, a median could lie between them. The table then describes
        the most probable of `modes`, and a `FitWarning` says so.

        Parameters
        ----------
        names : list of str, optional
            By default, the main quantities that the data constrain.

        Returns
        -------
        `~astropy.table.QTable`
            ``name``; ``median``; the 68.3% limits ``lower`` and ``upper``; the 95.4% limits
            ``lower_2sigma`` and ``upper_2sigma``; ``mean``; ``std``; the row's ``unit``; and
            ``limit``. That is "lower" or "upper" where the data give only such a limit: then quote
            ``meta["limits"][name]``, as the median comes from the prior.
        """
        if (quoted := self._result.quoted) is not self._result:
            message = Finding(f"the summary is of {scope(self._result)}", "several_solutions")
            warnings.warn(message, FitWarning, stacklevel=2)
        return summary_table(quoted, [names] if isinstance(names, str) else names)

    def draws(self, count: int | None = None, *, seed: int | None = None) -> QTable:
        """Return draws of equal weight, one column for each quantity.

        Parameters
        ----------
        count : int, optional
            By default about `effective_samples`, and the same draws as the attributes hold.
        seed : int, optional
            By default the draws follow from the fit's seed.

        Returns
        -------
        `~astropy.table.QTable`
        """
        count = len(self._default_rows) if count is None else whole_number(count, "count", 1)
        rows = self._result.rows(count, None if seed is None else whole_number(seed, "seed", 0))
        return QTable(
            {n: self._as_epoch(n, values[rows]) for n, values in self._result.quantities.items()}
        )

    def cloud(self) -> QTable:
        """Return the weighted cloud: every quantity, ``chi2`` and ``weight``.

        Returns
        -------
        `~astropy.table.QTable`
        """
        table = QTable(
            {n: self._as_epoch(n, values) for n, values in self._result.quantities.items()}
        )
        table["chi2"], table["weight"] = self._result.parameters["chi2"].value, self.weights
        return table

    @cached_property
    def modes(self) -> list["Posterior"]:
        """The separate solutions, most probable first: each a `Posterior` with a `probability`."""
        if self._result.is_mode:
            return [self]
        return [posterior_of(mode, type(self)) for mode in self._result.modes]

    @property
    def best_fit(self) -> HybridModel:
        """A copy of the model with the parameters that fit best, in the most probable mode.

        That is the least-squares solution. In a robust fit, or an orbit with normal priors, it is
        the best of the cloud's points. A star with no velocities has K = 0. It holds no trend.
        """
        return self._setup.model_at(self._result.best_values)

    def residuals(self) -> QTable:
        """Return the measurements less `best_fit`, their instruments' offsets and any trend.

        Returns
        -------
        `~astropy.table.QTable`
            For an orbit: ``table`` and ``row`` (where the measurement is in `observations`),
            ``time``, the row's own ``chi2``, its ``source`` (such as "rv.csv line 20"), ``star``
            and ``instrument``, and its ``phase`` in each orbit. Its ``flag`` is
            "flipped", "swapped" or "outlier" for a row that is more likely wrong than right.

            The residuals are ``east``, ``north`` and ``sep`` (arcsec) and ``pa`` (degrees), or
            ``rv`` (km/s), and so on, with NaN in rows of another kind. Each has an ``_observed``
            value, and an ``_err`` that includes any fitted scale and jitter. Where rows share
            noise, a column such as ``rv_shared`` has that part of the residual, and ``chi2`` is
            of the rest.

            ``meta["phase_from"]`` names the epoch from which each phase counts.
            ``meta["statistics"]`` has the ``count``, and the ``rms`` and ``weighted_rms`` of the
            rows with no flag, for each ``star``, ``instrument`` and ``coordinate``.

            For another model: ``row``, ``x``, ``y`` and ``chi2``.
        """
        return residual_table(self._result)

    def period_scan(self) -> QTable:
        """Return the periodogram of the search's coarse scan.

        It fits a few orbit shapes with 5% of the signal added to every error, so its chi^2 ranks
        periods but is not that of the final fit.

        Returns
        -------
        `~astropy.table.QTable`
            ``period`` in years, and the lowest ``chi2`` near each, in at most 4000 rows.
        """
        return self._setup.period_scan()

    def log_evidence(self) -> Estimate:
        """Return the natural log of the marginal likelihood, with its Monte Carlo error.

        The likelihood is a density in arcsec and km/s, or in the unit of ``y``.

        Returns
        -------
        value, error : float

        Raises
        ------
        UnconstrainedError
            If a prior is unbounded, so that the evidence would be arbitrary.
        """
        volume = self._setup.log_prior_volume()
        if self._setup.settings.grid is not None:
            raise UnconstrainedError(
                "the fixed grid gives no error on the evidence: leave grid out"
            )
        value = self.fit_info["log_mean_weight"] - volume + np.log(self.probability)
        return Estimate(float(value), self.fit_info["log_mean_weight_error"])

    @property
    def parallax_comparison(self) -> dict[str, Any] | None:
        """With ``compare_parallax``, how the given parallax agrees with the orbital one; else None.

        The keys are ``given`` and ``orbital`` (arcsec), ``sigma`` (orbital less given, in combined
        standard deviations) and the two-sided ``p_value``.
        """
        return self._result.parallax_comparison

    @property
    def model_comparison(self) -> QTable | None:
        """With ``compare_models``, a row for each model, the most probable first; else None.

        The columns are ``eccentric``, the degree of the ``trend``, ``log_bayes_factor`` (natural,
        against the best) with its Monte Carlo ``error``, the model's ``p_value``, and its
        ``probability`` if all were alike beforehand. ``meta`` answers the two questions:
        ``probability_eccentric`` and ``probability_trend``, each with a ``log_bayes_factor_``.
        Timings add the column and the question ``period_change``.
        """
        return comparison.comparison_table(self._result)

    def predict(self, time: Time, *, level: float = 0.6827) -> QTable:
        """Return predicted positions and velocities with their credible bands.

        Parameters
        ----------
        time : `~astropy.time.Time`
            The epochs. For a model that is not an orbit, its inputs.
        level : float, optional
            The probability inside each band.

        Returns
        -------
        `~astropy.table.QTable`
            The medians ``east``, ``north``, ``sep`` (arcsec), ``pa`` (degrees), ``rv1`` and ``rv2``
            (km/s, on the first instrument's zero point), as far as the fit gives them, or else
            ``y``; ``photocentre_east`` and ``photocentre_north`` are about the centre of mass.
            Timings give the ``delay`` (s); with an ephemeris also the next ``primary_minimum`` and
            ``secondary_minimum``, each a `~astropy.time.Time`. Each has a ``_lower`` and an
            ``_upper`` column. No measurement error is added.
        """
        draws = self._result.parameters_at(self._result.rows(prediction.DRAWS))
        return prediction.bands(self._setup, draws, time, level)

    def rank_dates(
        self,
        time: Time,
        name: str,
        *,
        position_err: u.Quantity | None = None,
        rv_err: u.Quantity | None = None,
        apart: u.Quantity | None = None,
        sky_position: "SkyCoord | str | None" = None,
        site: "EarthLocation | None" = None,
    ) -> QTable:
        """Rank dates by how much one more measurement would shrink the error on a quantity.

        Parameters
        ----------
        time : `~astropy.time.Time`
            The dates to choose from.
        name : str
            One of `names`, such as ``"mass1"``.
        position_err : `~astropy.units.Quantity` ['angle'], optional
            The precision, in each coordinate, of a position to be measured.
        rv_err : `~astropy.units.Quantity` ['speed'], optional
            The precision of a velocity of each star that has any so far, jitter included.
        apart : `~astropy.units.Quantity` ['time'], optional
            Leave out any date that is closer than this to a better one that is kept.
        sky_position : `~astropy.coordinates.SkyCoord` or str, optional
            Leave out the dates on which a star there is within 42 degrees of the Sun.
        site : `~astropy.coordinates.EarthLocation`, optional
            Keep only the times at which the star is 30 degrees high there, with the Sun 12 degrees
            down. The star's position may then come from the data.

        Returns
        -------
        `~astropy.table.QTable`
            Best first: ``time``, the expected standard deviation ``error`` afterwards, and its
            fractional ``reduction``.
        """
        if self.observations is None or not isinstance(time, Time):
            raise InputError("rank_dates needs the posterior of an orbit, and dates as a Time")
        errors = planning.precisions(position_err, rv_err)
        if sky_position is not None or site is not None:
            time = planning.when_up(self._setup, time, sky_position, site)
        rows = self._result.rows(prediction.DRAWS)
        draws = self._result.parameters_at(rows)
        target = self._result.values(name)[rows]
        ranked = planning.ranked_dates(self._setup, draws, target, time, errors)
        return ranked if apart is None else planning.distinct(ranked, apart)

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the cloud, data, model, priors and settings as one FITS file, whole or not at all.

        Parameters
        ----------
        path : path-like
        overwrite : bool, optional
            Whether to replace an existing file.
        """
        storage.write(self._result, path, overwrite)

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, model: type[HybridModel] | None = None
    ) -> "Posterior":
        """Open a file that `write` saved, with this or any earlier release.

        Parameters
        ----------
        path : path-like
        model : type, optional
            For a fit of your own `HybridModel`, its class: a file holds no code.

        Returns
        -------
        `Posterior`
        """
        return posterior_of(storage.read(path, model), cls)

    def write_summary(
        self,
        path: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        style: str = "latex",
        epochs: str | None = None,
    ) -> None:
        """Write `summary` as ECSV, or as a LaTeX table with the best fit and a paper's note.

        Any warnings are in the ECSV's metadata, or head the LaTeX as comments.

        Parameters
        ----------
        path : path-like
            Its suffix, ``.ecsv`` or ``.tex``, decides the format.
        overwrite : bool, optional
            Whether to replace an existing file.
        style : {"latex", "aastex"}, optional
            For ``.tex``: a table that needs no package, or a ``deluxetable``.
        epochs : {"jd", "year"}, optional
            For ``.tex``. By default Julian years for a visual orbit of over five years, else JD.
        """
        export.write_summary(self._result, path, overwrite, style, epochs)

    def to_arviz(self) -> Any:
        """Return the equal-weight draws as one chain in ArviZ's container. Needs ``arviz``.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            Whichever the installed ArviZ uses. Each variable has its unit in ``attrs["units"]``.
        """
        return export.to_arviz(
            {n: v[self._default_rows] for n, v in self._result.quantities.items()}
        )

    def __repr__(self) -> str:
        return display.as_text(*summary_page(self._result), orbit=self.observations is not None)

    def _repr_html_(self) -> str:
        return markup.as_html(self._result)


def posterior_of(result: Result, kind: type[Posterior] = Posterior) -> Posterior:
    """Return the public face of a result."""
    return kind.__new__(kind)._show(result)


def result_of(posterior: Posterior) -> Result[FitSetup]:
    """Return what lies behind a posterior, for the rest of the package."""
    if not isinstance(posterior, Posterior):
        raise InputError(f"expected the Posterior of a fit, not a {type(posterior).__name__}")
    return posterior._result


def orbit_result(posterior: Posterior, wanted: str = "elements") -> Result[OrbitSetup]:
    """Return `result_of` an orbit's fit, or say that another model lacks what is ``wanted``."""
    result: Result = result_of(posterior)
    if not isinstance(result.setup, OrbitSetup):
        raise UnconstrainedError(f"{result.setup.title} is not an orbit, so it has no {wanted}")
    return result
