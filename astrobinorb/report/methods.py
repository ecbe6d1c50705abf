"""A paragraph of methods for a paper: this fit's data, model, noise, priors and software."""

from collections.abc import Iterator

from ..engine.noise.terms import CORRELATED, NIGHTLY, PERIODIC
from ..fitting.custom import CustomSetup
from ..fitting.orbit import OrbitSetup
from ..kinds.accelerations import Accelerations
from ..kinds.columns import instruments
from ..kinds.entries import Entry
from ..models.effect import described
from ..models.orbits import effects_of
from ..observations import title_of
from ..posterior.paper_notes import nominal_errors
from ..posterior.result import Result
from ..quantities import split_orbit
from ..utils.messages import counted, plural
from ..utils.phrases import Citation, Phrase, joined, phrase
from . import references
from .stated_priors import custom_priors, noise_priors, priors_in_words

_NUMBERS = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight"]
_SHARED_NOISE: dict[str, Phrase] = {
    NIGHTLY: ("a random offset that each night or visit shares",),
    CORRELATED: (
        "a Gaussian process with the kernel of a damped oscillator ",
        Citation(references.GAUSSIAN_PROCESS),
    ),
    PERIODIC: ("a periodic signal of three harmonics, whose amplitudes are marginalised",),
}


def _data(setup: OrbitSetup) -> Phrase:
    kinds: list[Phrase] = []
    for part in setup.layout.parts:
        if not isinstance(part, Entry):
            count = len(instruments(part.table))
            several = f" ({count} instruments)" if count > 1 else ""
            kinds.append((counted(len(part), part.noun) + several,))
        elif isinstance(part, Accelerations):
            of = "the Hipparcos-Gaia proper motions" if "hip" in part.missions else str(part)
            kinds.append((f"{of} ", Citation(references.ACCELERATIONS)))
        else:
            kinds.append((f"the {counted(len(part), part.noun)} of Gaia's orbit",))
    return joined(kinds)


def _orbits(setup: OrbitSetup) -> str:
    hierarchy = setup.constraints.hierarchy
    if setup.orbit_count < 2:
        return "a Keplerian orbit" if setup.orbit_count else "a model with no orbit"
    tree = f"the hierarchy {hierarchy.name}" if hierarchy.labels else "a hierarchical triple"
    return f"{_NUMBERS[setup.orbit_count]} non-interacting Keplerian orbits in {tree}"


def _further_terms(setup: OrbitSetup) -> list[str]:
    layout, settings = setup.layout, setup.settings
    offsets = any(name.startswith(("offset_", "delay_offset_")) for name in layout.zero_points)
    trend = "a linear trend" if settings.trend == 1 else "a quadratic trend"
    terms = {
        "a zero point for each instrument": offsets,
        "a systemic velocity for each star": settings.separate_gamma,
        f"{trend} in the velocities": settings.trend,
        "the motion of the centre of mass on the sky": layout.astrometric_terms,
        "an acceleration on the sky" + " and its change" * (settings.acceleration > 1): (
            settings.acceleration
        ),
        "a steady change of the clock's period": settings.period_change,
    }
    found = [words for words, applies in terms.items() if applies]
    for effect in effects_of(setup.model):
        orbit = split_orbit(str(effect))[0][:-1]
        found.append(described(effect) + f" in the {orbit} orbit" * bool(orbit))
    return found


def _model(result: Result[OrbitSetup]) -> Iterator[Phrase]:
    setup = result.setup
    star = title_of(setup.observations, unnamed="")
    yield (
        f"We fitted {_orbits(setup)} to " + f"the data of {star}: " * bool(star),
        *_data(setup),
        ".",
    )
    if setup.settings.companions == "auto" or "companions" in result.fit_info:
        yield ("The number of orbits was chosen by tests with a false-alarm probability of 0.001.",)
    if setup.orbit_count > 1:
        yield ("The orbits are constrained by one set of masses.",)
    if terms := _further_terms(setup):
        yield "The model also includes ", *joined((term,) for term in terms), "."


def _noise_terms(setup: OrbitSetup) -> Iterator[Phrase]:
    for part in setup.layout.parts:
        own: list[Phrase] = []
        if count := len(part.scales):
            own.append(("a scale factor" if count == 1 else f"{count} scale factors",))
        if count := len(part.jitter_names):
            own.append((f"{'a jitter' if count == 1 else f'{count} jitters'} added in quadrature",))
        own += [words for form, words in _SHARED_NOISE.items() if part.added.of_form(form)]
        if own:
            yield f"for the {plural(part.noun)}, ", *joined(own)


def _noise(result: Result[OrbitSetup]) -> Iterator[Phrase]:
    setup = result.setup
    correlated = any(part.covariance is not None for part in setup.layout.parts)
    gaussian = "The errors are taken to be Gaussian" + ", with the given covariances" * correlated
    if terms := joined(_noise_terms(setup), "; ", None):
        yield f"{gaussian}. Beside the stated errors we fitted, ", *terms, "."
        yield noise_priors(result)
        yield from nominal_errors(result)
    else:
        yield (f"{gaussian}, and as stated.",)
    if "noise" in result.fit_info:
        yield ("The noise model was chosen from the data, by its Bayesian evidence.",)
    if setup.settings.robust:
        faults = {
            "outliers": True,
            r"position angles that are wrong by $180^\circ$": setup.layout.positions,
            "velocities that are given to the wrong star": setup.layout.double_lined,
        }
        allowed = joined(phrase(words) for words, applies in faults.items() if applies)
        yield "The likelihood is a mixture that allows for ", *allowed, "."


def _software(result: Result) -> Iterator[Phrase]:
    yield (
        f"We used astrobinorb version {result.fit_info['version']} ",
        Citation(references.SOFTWARE),
        ", which is built on Astropy ",
        Citation(references.ASTROPY),
        ".",
    )
    if result.setup.settings.grid is not None:
        nonlinear = "are covered by a fixed grid"
    else:
        nonlinear = "are found by a global search and drawn by importance sampling"
    yield (
        "The linear parameters are marginalised and drawn analytically ",
        Citation(references.METHOD),
        f", and the nonlinear ones {nonlinear}.",
    )
    samples = float(f"{result.effective_samples:.2g}")
    yield (f"The effective sample size is {samples:,.0f} (seed {result.fit_info['seed']}).",)


def methods(result: Result) -> Phrase:
    """Return the paragraph."""
    setup = result.setup
    if isinstance(setup, CustomSetup):
        count = counted(setup.measurements, "measurement")
        fitted = (f"We fitted the model {setup.title} to {count} with Gaussian errors.",)
        sentences = [fitted, custom_priors(setup.densities, result)]
    else:
        sentences = [*_model(result), priors_in_words(result), *_noise(result)]
    return joined(filter(None, [*sentences, *_software(result)]), " ", None)
