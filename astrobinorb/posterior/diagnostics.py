"""The reasons not to take a posterior at face value, each with what to try."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..fitting.misfit import Misfit
from ..fitting.orbit import OrbitSetup
from ..fitting.photocentre import PhotocentreSetup
from ..fitting.triple import TripleSetup
from ..priors import SIGNED
from ..utils.epochs import quiet_leap_seconds
from ..utils.statistics import SIGMA_LEVELS, pressed_on_edges, weighted_quantile
from . import comparison, photocentre_doubts, triple_doubts
from .goodness import SMALL_P_VALUE, gain_with_unknown_errors
from .plausibility import colliding, implausible
from .remedies import remedies, unused_groups
from .result import ONE_SOLUTION, Result

_SKETCH = 2500  # effective samples
_FEWEST_CELLS = 30
_UNCOVERED = 0.03
_RIVAL = 0.01  # the probability that shorter periods must deserve to be named
_MANY_OUTLIERS = 0.2
_COLLISION = 0.5  # the probability at which colliding orbits have won
_PRIOR_SHIFT = 0.6  # in standard deviations
_CONFLICT = 3.0  # likewise
_LEAST_NARROWING = 0.05  # of a prior's variance: less than this is lost in the sampling noise
_VAGUE_SINE = 0.15  # the relative error of sin i that makes its cube lopsided


def diagnose(result: Result) -> list[str]:
    """Return a sentence or two on each thing that is wrong."""
    checks = [_bad_fit, _sampling, _several_modes, _edges, _collision]
    if not result.detected:
        return list(photocentre_doubts.no_orbit(result))
    if isinstance(result.setup, PhotocentreSetup):
        checks += photocentre_doubts.CHECKS
    if isinstance(result.setup, TripleSetup):
        checks = [
            triple_doubts.second_orbit,
            _shorter_period,
            _prior_conflict,
            _unused_groups,
            *checks,
        ]
        checks += triple_doubts.CHECKS
    elif isinstance(result.setup, OrbitSetup):
        checks = [
            triple_doubts.second_orbit,
            _shorter_period,
            _no_detection,
            _prior_conflict,
            _unused_groups,
            *checks,
            _not_stellar,
            _prior_matters,
            _doubtful_masses,
            _parallax_conflict,
            _bad_rows,
            comparison.doubts,
        ]
    # Most fits have nothing wrong, and a small part of a large cloud shows that far sooner.
    poor = result.goodness_of_fit.p_value < SMALL_P_VALUE
    if (stride := int(result.effective_samples // _SKETCH)) > 1 and not poor:
        sketch = result.part(np.arange(0, len(result.weights), stride))
        if not any(any(check(sketch)) for check in checks if check is not _sampling):
            return list(_sampling(result))
    return [message for check in checks for message in check(result)]


def _sampling(result: Result) -> Iterator[str]:
    settings, reached = result.setup.settings, result.effective_samples
    searched = "the period" if result.setup.observations else "each nonlinear parameter"
    if settings.grid is not None:
        if reached < _FEWEST_CELLS and result.setup.grid_dimensions:
            yield (
                f"the fixed grid is too coarse: only {reached:.1f} cells carry the weight, so the "
                "error bars are wrong. Leave grid out, or narrow the ranges."
            )
    elif reached < settings.effective_samples:
        yield (
            f"only {reached:,.0f} of {settings.effective_samples:,} effective samples were "
            "reached, so the intervals are rough and may be too narrow. Narrow the range of "
            f"{searched} or give priors; asking for more effective_samples also allows more work."
        )
    elif result.fit_info.get("uncovered", 0) > _UNCOVERED:
        yield (
            "the sampler was still finding new parts of the posterior when it stopped, so the "
            f"intervals may be too narrow. Narrow the range of {searched} or give priors; asking "
            "for more effective_samples also allows more work."
        )
    if result.fit_info.get("search_incomplete"):
        yield (
            "more candidate solutions fit than the search could follow, so some may be missing, "
            f"and it cannot vouch for this one. Narrow the range of {searched}, or add data."
        )


def _trusted_rows(result: Result, count: int) -> np.ndarray:
    """Return which of all the rows a robust fit has neither turned nor rejected."""
    if result.row_probabilities is None:
        return np.ones(count, bool)
    return result.row_probabilities.sum(axis=0) < 0.5


def _named_rows(rows: QTable, details: list[str]) -> str:
    """Return each row's file and line, with its date, its star and one detail."""
    if "source" not in rows.colnames:
        return ", ".join(f"row {n} ({text})" for n, text in zip(rows["row"], details, strict=True))
    with quiet_leap_seconds():
        return ", ".join(
            f"{row['source']} ({row['time'].iso[:10]}, {row['star'] or 'position'}, {text})"
            for row, text in zip(rows, details, strict=True)
        )


def _bad_fit(result: Result) -> Iterator[str]:
    setup, test = result.setup, result.goodness_of_fit
    if not test.p_value < SMALL_P_VALUE:
        return
    residuals = result.residuals()
    kept = _trusted_rows(result, len(residuals))
    worst = residuals[kept][np.argsort(-residuals["chi2"][kept])[:5]]
    rows = _named_rows(worst, [f"{np.sqrt(chi2):.1f} sigma" for chi2 in worst["chi2"]])
    advice = "Check those rows and the errors."
    if _shorter_period_wins(result):
        advice = "Include the shorter period first."
    elif isinstance(setup, TripleSetup):
        advice += " If all the errors are too small, fit a jitter." * (not setup.layout.noise)
    elif isinstance(setup, OrbitSetup):
        advice = remedies(setup, _misfit(result), result.best_values)
    yield f"the fit is poor ({test}), so the error bars cannot be trusted. Worst: {rows}. {advice}"


def _misfit(result: Result[OrbitSetup]) -> Misfit | None:
    kept = _trusted_rows(result, result.setup.layout.rows)
    return result.setup.misfit(result.best_values, result.modes[0].quantities, kept)


def _unused_groups(result: Result[OrbitSetup]) -> Iterator[str]:
    return unused_groups(result.setup, lambda: _misfit(result))


def _shorter_period_wins(result: Result) -> bool:
    return result.fit_info.get("shorter_period_probability", 0.0) > ONE_SOLUTION


def _shorter_period(result: Result[OrbitSetup]) -> Iterator[str]:
    if (share := result.fit_info.get("shorter_period_probability", 0.0)) < _RIVAL:
        return
    period = result.fit_info["shorter_period"] * u.day
    longest = result.setup.ranges[f"{result.setup.constraints.orbits[-1]}period"][1].to_value(u.yr)
    due = "nearly all" if share > 0.99 else f"about {share:.0%}"
    yield (
        f"a period of {period:.5g} ({period.to(u.hour):.3g}) also fits, but is shorter than those "
        f"that were searched. Such periods would take {due} of the probability, so this orbit may "
        f"be an alias. Include them with period=(1 * u.h, {longest:.3g} * u.yr)."
    )


def _not_stellar(result: Result[OrbitSetup]) -> Iterator[str]:
    setup, mode = result.setup, result.modes[0]
    shown = {name: mode.quantities[name] for name in setup.summary_names(list(mode.quantities))}
    if phrases := implausible(shown, mode.weights):
        yield (
            f"no pair of stars has {' or '.join(phrases)}. The likely cause is a wrong unit: check "
            "those of the separations and the parallax (mas or arcsec), the velocities (m/s or "
            "km/s) and the epochs. For an orbit about a massive black hole, the result stands."
        )


def _collision(result: Result) -> Iterator[str]:
    if not isinstance(setup := result.setup, OrbitSetup):
        return
    orbit = setup.constraints.orbits[0]
    period, e = (result.parameters[orbit + name] for name in ("period", "eccentricity"))
    weights = result.weights * colliding(period, e)
    if (share := weights.sum()) < _COLLISION or f"{orbit}eccentricity" in setup.constraints.fixed:
        return
    period, e = (
        weighted_quantile(v, weights / share, 0.5) for v in (period.to_value(u.day), e.value)
    )
    yield (
        f"ordinary stars would collide at periastron in {share:.0%} of these orbits (a period of "
        f"{period:.4g} d, e = {e:.2f}), so do not quote the elements unless both are white dwarfs "
        "or denser. Such an orbit often serves one stray row: try robust=True, or a jitter."
    )


def _several_modes(result: Result) -> Iterator[str]:
    modes = result.modes
    if modes[0].probability >= ONE_SOLUTION:
        return
    listed = [f"{mode.probability:.1%}" for mode in modes[:3]]
    for name in [
        name for name in ("period", "inner_period", "outer_period") if name in result.quantities
    ]:
        periods = [mode.median(name) for mode in modes[:3]]
        periods = [p.to(u.day) if p.unit == u.yr and p.value < 1 else p for p in periods]
        word = "and" if name == "outer_period" else "at"
        listed = [f"{one} {word} {name} {p:.5g}" for one, p in zip(listed, periods, strict=True)]
    yield (
        f"there are {len(modes)} separate solutions; the most probable have {', '.join(listed)}. "
        "See modes; more data would choose between them."
    )


def _edges(result: Result) -> Iterator[str]:
    for name, limits in result.setup.ranges.items():
        low, high = limits.to_value(result.values(name).unit)
        pressed = np.zeros(2)
        for mode in result.modes:
            if mode.probability < 0.01 or low == high:
                break
            values = mode.values(name).value
            pressed += mode.probability * pressed_on_edges(values, mode.weights, low, high)
        signed = name.startswith((*SIGNED, "offset_"))
        for side, edge, share in zip(("lower", "upper"), limits, pressed, strict=True):
            natural = edge in (0, 180 * u.deg) and result.setup.observations and not signed
            if share > 0.05 and not natural:
                yield (
                    f"{name} leans on the {side} edge of its range, {edge:.4g}, so the result "
                    "depends on that limit. Widen the range, or give a prior that you believe."
                )


def _no_detection(result: Result[OrbitSetup]) -> Iterator[str]:
    setup = result.setup
    if _shorter_period_wins(result) or "detection" in result.fit_info:
        return
    # One bad row would pass for motion.
    kept = _trusted_rows(result, setup.layout.rows)
    poor = result.goodness_of_fit.p_value < SMALL_P_VALUE
    unknown_errors = bool(setup.layout.noise) or poor
    if unknown_errors or setup.settings.robust:
        without = setup.layout.squares_without_orbit(kept, result.best_values)
        best = setup.squares(result.best_values, kept)
    else:  # the cloud's best will do, which spares a polish
        without = setup.layout.squares_without_orbit(kept, {})
        best = result.parameters["chi2"].value.min()
    gain = without.sum() - best.sum()
    if unknown_errors:
        groups = setup.layout.noise_groups(kept)
        gain = min(gain, gain_with_unknown_errors(without, best, groups, setup.fitted_count))
    # Noise alone gains about this much in chi^2 at the best of so many trial orbits.
    shortest, longest = setup.constraints.periods
    trials = 30 * max(setup.layout.span * (1 / shortest - 1 / longest), 1.0)
    beside = setup.settings.trend + len(setup.layout.astrometric_terms)
    if gain < 2 * np.log(100 * trials) + 2 * (setup.fitted_count - beside - 6):
        noise = "noise as large as the residuals" if unknown_errors else "noise alone"
        advice = "check the range of the period" if poor else "more data are needed"
        yield (
            f"no orbital motion is detected: {noise} can lower chi^2 by as much as this orbit does "
            f"({without.sum():.1f} to {best.sum():.1f}). Do not quote the elements; {advice}."
        )


def _prior_matters(result: Result[OrbitSetup]) -> Iterator[str]:
    setup, found = result.setup, result.parameters
    if setup.orientation_unknown:
        yield (
            "one position cannot fix the orbit's size and orientation, so those and the masses "
            "come from the prior. Add a position, or priors on parallax and a mass."
        )
        return
    densities = setup.constraints.densities
    if "node" in found:
        log_ratio = -2 * np.log(np.abs(np.sin(found["inclination"]).value) + 1e-3)
        log_ratio *= "inclination" not in densities
        if setup.free_size:
            log_ratio -= 4 * np.log(np.abs(found[setup.free_size].value))
        other = "isotropic" if setup.settings.priors.geometry == "flat" else "flat"
        log_ratio *= 1 if other == "isotropic" else -1
        change = f"geometry='{other}'"
        advice = "Compare the two, and give priors on parallax and a mass."
        advice = "More data would settle it." if setup.layout.photocentre else advice
        names = ["period", setup.free_size or "semimajor_axis", "inclination"]
        names = [name for name in names if name in found]
    else:
        names = [name for name in ("K1", "K2") if name in found and name not in densities]
        log_ratio = -sum(
            (np.log(found[name].value) for name in names), np.zeros(len(result.weights))
        )
        change, advice = "a prior uniform in log K", "Give a prior on K, or add velocities."
    weights = result.weights * np.exp(log_ratio - log_ratio.max())
    for name in names:
        values = found[name].value
        below = result.weights[
            values < weighted_quantile(values, weights / weights.sum(), 0.5)
        ].sum()
        if np.ptp(values) > 0 and abs(below - 0.5) > _fraction_within(_PRIOR_SHIFT):
            yield (
                f"the result leans on the prior: {change} would move the median of {name} to the "
                f"{100 * below:.0f}% point of this posterior. {advice}"
            )
            return


def _fraction_within(sigma: float) -> float:
    from scipy.special import ndtr

    return float(ndtr(sigma)) - 0.5


def _doubtful_masses(result: Result[OrbitSetup]) -> Iterator[str]:
    setup, mode = result.setup, result.modes[0]
    if not {"mass2", "node"} <= mode.quantities.keys() or setup.orientation_unknown:
        return
    if setup.layout.photocentre:  # its own motion gives the masses, face-on too
        return
    both = setup.layout.double_lined
    sine = np.sin(mode.values("inclination")).value
    low, median, high = weighted_quantile(sine, mode.weights, SIGMA_LEVELS[1:4])
    if median < 0.5 and high - low > 2 * _VAGUE_SINE * median and not setup.constraints.fixes_axis:
        yield (
            "the orbit may be face-on, and the velocities give masses only through sin i, so the "
            "masses come from the prior and can be far too small. Give priors on parallax"
            f"{'' if both else ' and a mass'}."
        )
    if not both:
        # The velocities give the other star's mass. This one is what the total leaves over.
        name = "mass1" if setup.layout.primary else "mass2"
        share = (mode.values(name) / mode.values("total_mass")).value
        if (
            name not in setup.constraints.densities
            and pressed_on_edges(share, mode.weights, 0, 1)[0]
        ):
            yield (
                f"{name} leans on zero: the other star's mass takes up all of the total that the "
                "priors allow. Check those priors, and which star the velocities belong to."
            )


def _prior_conflict(result: Result[OrbitSetup]) -> Iterator[str]:
    from scipy.special import chdtrc, ndtri

    setup, mode = result.setup, result.modes[0]
    pulls = setup.tested_pulls(mode.quantities)
    if not (priors := list(pulls)) or setup.settings.grid is not None:
        return
    if np.min(mode.parameters["chi2"].value + sum(p**2 for p in pulls.values())) < _CONFLICT**2:
        return  # one orbit suits data and priors together
    sigma = max(abs(weighted_quantile(pull, mode.weights, 0.5)) for pull in pulls.values())
    # Least squares knows nothing of flips and outliers.
    if not setup.settings.robust:
        cost = setup.cost_of_priors(mode.quantities, mode.parameters)
        if cost is None:  # as for normal distributions, from how far each has moved and narrowed
            means = {name: mode.weights @ pull for name, pull in pulls.items()}
            left = {name: mode.weights @ (pulls[name] - means[name]) ** 2 for name in pulls}
            cost = sum(means[name] ** 2 / max(1 - left[name], _LEAST_NARROWING) for name in pulls)
        cost = max(cost, 0.0)
        chance = chdtrc(len(priors), cost)
        sigma = -ndtri(chance / 2) if chance > 1e-300 else np.sqrt(cost)
    if sigma > _CONFLICT:
        advice = "Check the priors and the data's scale"
        if "parallax" in priors and setup.layout.double_lined:
            advice += "; compare_parallax=True fits the orbit without the given parallax"
        if "inclination" in priors:
            advice += "; for clockwise motion the inclination is 180 degrees less a light curve's"
        if "t_conjunction" in priors:
            advice += "; the eclipse must be the primary's, timed as the velocities are"
        yield (
            f"the data conflict with the prior on {' and '.join(priors)}, by {sigma:.1f} sigma, "
            f"so the result is a compromise that suits neither. {advice}."
        )


def _parallax_conflict(result: Result) -> Iterator[str]:
    found = result.parallax_comparison
    if found is not None and abs(found["sigma"]) > _CONFLICT:
        yield (
            f"the orbital parallax differs from the given one by {found['sigma']:+.1f} sigma. "
            "Check the separations' scale, and whether the given parallax allowed for the orbit."
        )


def _bad_rows(result: Result) -> Iterator[str]:
    if (table := result.outliers) is None:
        return
    if (share := np.mean(table["outlier"])) > _MANY_OUTLIERS:
        yield (
            f"{share:.0%} of the rows count as outliers, so the errors are too small or the model "
            "is wrong, and the error bars cannot be trusted. Fit a jitter as well."
        )
    if result.fit_info.get("unlabelled_twins"):
        yield (
            "so many spectra are swapped that the labels do not say which star is which. The "
            "primary is the heavier star if the pairs were listed by velocity, and otherwise the "
            "one that most rows say. If it is the other, exchange K1 with K2 and the two masses, "
            "and turn omega and the node by 180 degrees."
        )
    for kind, verb in (
        ("flipped", "wrong by 180 degrees"),
        ("swapped", "given to the wrong star"),
        ("outlier", "outliers"),
    ):
        if len(bad := table[table[kind] > 0.5]):
            rows = _named_rows(bad[:10], [f"{chance:.0%}" for chance in bad[kind][:10]])
            more = f" and {len(bad) - 10} more" if len(bad) > 10 else ""
            yield f"the robust fit takes these to be {verb}: {rows}{more}. See outliers."
