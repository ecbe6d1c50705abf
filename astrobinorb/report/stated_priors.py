"""A fit's priors in words, for the paragraph of methods."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from ..engine.densities import Density
from ..fitting.orbit import OrbitSetup
from ..posterior.display import shown_unit
from ..posterior.result import Result
from ..posterior.symbols import unit_phrase
from ..posterior.typeset import mathematical
from ..quantities import declaration_of, split_orbit, unit_of
from ..utils.epochs import MJD_ZERO, from_days
from ..utils.messages import days_or_years
from ..utils.phrases import Math, Phrase, joined, phrase


def _number(value: float, digits: int = 10) -> str:
    return mathematical(f"{float(f'{value:.{digits}g}'):.12g}")


def in_words(label: Phrase, density: Density, unit: Phrase, scale: float, digits: int) -> Phrase:
    """Return one prior, whose numbers times ``scale`` are in the ``unit``."""
    low, high = (_number(scale * end, digits) for end in (density.low, density.high))
    if density.kind == "exact":
        shape = f" fixed at ${low}$"
    elif density.kind == "normal":
        mean, sigma = (_number(scale * value, digits) for value in (density.mean, density.sigma))
        shape = rf" normal, ${mean} \pm {sigma}$"
    else:
        shape = f" {density.kind} from ${low}$ to ${high}$"
    return *label, *phrase(shape), *((" ", *unit) if any(unit) else ())


def _label(name: str, result: Result) -> Phrase:
    known = declaration_of(name, result.quantities)
    return (Math(known.symbol) if known.symbol else known.words,)


def _prior(name: str, density: Density, result: Result, digits: int = 10) -> Phrase:
    """Return a prior on a declared quantity, in the unit that suits its size."""
    unit = declaration_of(name, result.quantities).unit
    size = density.mean if density.kind == "normal" else density.high
    shown = shown_unit(name, unit, {name: size})
    return in_words(_label(name, result), density, unit_phrase(shown), unit.to(shown), digits)


def _of_orbit(orbit: str, result: Result[OrbitSetup]) -> Iterator[Phrase]:
    """Yield the defaults of the period and the eccentricity, with their ranges."""
    constraints = result.setup.constraints
    periods, eccentricities = constraints.orbit_ranges[orbit]
    stated = constraints.densities.keys() | constraints.fixed.keys()
    if (name := f"{orbit}period") not in stated:
        yield (
            *_label(name, result),
            " log-uniform from {} to {}".format(*map(days_or_years, periods)),
        )
    if (name := f"{orbit}eccentricity") not in stated:
        yield *_label(name, result), " uniform from {:g} to {:g}".format(*eccentricities)


def _listed(result: Result[OrbitSetup]) -> Iterator[Phrase]:
    setup, constraints = result.setup, result.setup.constraints
    for orbit in constraints.hierarchy.orbits:
        yield from _of_orbit(orbit, result)
    for name, value in constraints.fixed.items():
        yield _prior(name, Density("exact", value, value), result)
    of_noise = set(setup.layout.noise.values())
    for name, density in (constraints.densities | constraints.usual_offsets).items():
        if name not in of_noise:
            yield _prior(name, density, result)
    if (eclipse := constraints.eclipse) is not None:
        when = from_days(eclipse[0], setup.time_scale).mjd + MJD_ZERO
        label = _label(f"{constraints.orbits[0]}t_conjunction", result)
        yield in_words(
            label,
            Density("normal", mean=when, sigma=float(f"{eclipse[1]:.3g}")),
            ("(JD)",),
            1.0,
            12,
        )
    for name, (low, high) in constraints.effect_ranges().items():
        if constraints.effect_priors[name] is None:
            limits = f" uniform within at most ${_number(low, 3)}$ to ${_number(high, 3)}$ "
            yield *_label(name, result), *phrase(limits), *unit_phrase(unit_of(name))


def _defaults(result: Result[OrbitSetup]) -> Iterator[str]:
    """Yield the sentences on the priors that no list of ranges can state."""
    setup, constraints = result.setup, result.setup.constraints
    orbits, stated = constraints.hierarchy.orbits, {*constraints.densities, *constraints.fixed}
    if not orbits:
        yield "Unless stated, priors are uniform."
        return
    if any(f"{orbit}eccentricity" not in stated for orbit in orbits):
        yield "The default prior on $e$ is tapered where the stars would touch at periastron."
    if any(split_orbit(name)[1] == "node" for name in result.quantities):
        if setup.settings.priors.geometry == "isotropic":
            yield (
                r"Orientations are isotropic (uniform in $\cos i$, $\omega$ and $\Omega$), and "
                "sizes log-uniform, unless stated."
            )
        else:
            yield "The prior on size and orientation is uniform in the Thiele-Innes constants."
    if constraints.usual_amplitudes:
        yield (
            "Each semi-amplitude has the positive half of Student's $t$ with 4 degrees "
            r"of freedom, on the scale of a mass function of $1\,M_\odot$."
        )
    yield (
        "The phase of periastron and the remaining parameters have uniform priors, which fall off "
        r"for orbits that would need more than $300\,M_\odot$."
    )


def priors_in_words(result: Result[OrbitSetup]) -> Phrase:
    """Return the sentences on all the priors but those of the noise."""
    listed = joined(_listed(result), "; ", None)
    sentences = [("The priors are: ", *listed, ".")] * bool(listed)
    return joined([*sentences, *map(phrase, _defaults(result))], " ", None)


def noise_priors(result: Result[OrbitSetup]) -> Phrase:
    """Return the sentence on the priors of the jitters, the scales and the shared noise."""
    setup = result.setup
    each = [
        _prior(
            name,
            density,
            result,
            10 if name in setup.layout.jitters and name not in setup.layout.added else 2,
        )
        for name, density in setup.constraints.noise.items()
        if np.isfinite(density.high) or density.kind == "normal"
    ]
    return ("Their priors are: ", *joined(each, "; ", None), ".") if each else ()


def custom_priors(densities: dict[str, Density | None], result: Result) -> Phrase:
    """Return the sentence on the priors of a model that is not an orbit."""
    each = [
        in_words((name,), density, (u.Unit(result.values(name).unit).to_string(),), 1.0, 10)
        if density
        else (f"{name} uniform",)
        for name, density in densities.items()
    ]
    return "The priors are: ", *joined(each, "; ", None), "."
