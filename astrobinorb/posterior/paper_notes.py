"""The caption and the note of a paper's table of results: what its reader needs, and no advice."""

from collections.abc import Iterator

import astropy.units as u

from ..fitting.orbit import OrbitSetup
from ..kinds.columns import scale_unknown
from ..utils.messages import counted, plural
from ..utils.phrases import Math, Phrase, in_print, joined, phrase
from . import comparison
from .result import Result
from .symbols import unit_phrase
from .typeset import labels_of, mathematical

CHI2_B = Math(r"\chi^2_\mathrm{B}")
#: A smaller p-value is given as this limit: so far out, no one trusts errors to be normal.
_SMALLEST_P = 1e-6


def p_value(value: float) -> Math:
    """Return a p-value as a formula."""
    return Math("p < 10^{-6}" if value < _SMALLEST_P else f"p = {mathematical(f'{value:.2g}')}")


def caption(result: Result) -> Phrase:
    """Return what the table is of."""
    text = f"Parameters of {result.setup.title}"
    if result.quoted is not result:
        share = result.modes[0].probability
        text += f": the most probable of {len(result.modes)} solutions, with {share:.1%}"
        text += " of the probability"
    elif result.is_mode:
        text += f": one solution, with {result.probability:.1%} of the probability"
    return (text,)


def _goodness(result: Result) -> Phrase:
    test, setup = result.goodness_of_fit, result.setup
    if test.dof <= 0:
        return ("The fit has no degrees of freedom.",)
    statistic = Math(f"{CHI2_B} = {test.chi2_B:.1f}")
    freedom = f" for {counted(test.dof, 'degree')} of freedom"
    freedom += ", without the outliers" * setup.settings.robust
    if setup.settings.noise_terms or setup.has_jitter or setup.has_error_scale:
        # Fitted noise matches the scatter by design, so a p-value would vouch for nothing.
        return "With the fitted noise, ", statistic, f"{freedom}."
    return "The fit has ", statistic, f"{freedom} (", p_value(test.p_value), ")."


def nominal_errors(result: Result) -> Iterator[Phrase]:
    """Say what an error scale multiplies, for each kind of data that came without errors."""
    for part in result.setup.layout.parts if isinstance(result.setup, OrbitSetup) else ():
        if scale_unknown(part.table).any():
            unit = unit_phrase(u.mas if part.unit == u.arcsec else part.unit)
            start = f"For {plural(part.noun)} with no stated error, a scale is the error in "
            yield start, *unit, " of a measurement of unit weight."


def _noise_subsets(result: Result) -> Iterator[Phrase]:
    """Say which measurements each added term of noise is of, unless that is all of one kind."""
    terms = [t for t in result.setup.settings.noise_terms if t.whose != f"the {plural(t.noun)}"]
    labels = labels_of(result, result.main_names)
    for term in [term for term in terms if term.name in labels]:
        rows = term.whose.replace("km / s", "km/s").replace("'", "")
        yield Math(labels[term.name].symbol), f" applies to {rows}."


def _sentences(result: Result) -> Iterator[Phrase]:
    yield ("Values are posterior medians with 68.3% equal-tail credible intervals.",)
    if result.quoted.limits.keys() & set(result.main_names):
        yield ("Limits hold with a probability of at least 97.7%.",)
    yield ("The best fit is one self-consistent solution, to which the residuals refer.",)
    yield from nominal_errors(result)
    yield from _noise_subsets(result)
    yield _goodness(result)
    if result.detected:
        yield from filter(None, map(in_print, result.setup.remarks()))
    else:
        yield ("No orbit is detected.",)
    yield from filter(None, map(in_print, comparison.remarks(result)))
    if (found := result.parallax_comparison) is not None:
        given, sigma = found["given"].to_value(u.mas), found["sigma"]
        yield phrase(
            rf"The orbital parallax differs from the independent one of {given:.5g} mas by "
            rf"${sigma:+.1f}\,\sigma$."
        )


def note(result: Result) -> Phrase:
    """Return the note under the table."""
    return joined(_sentences(result), " ", None)
