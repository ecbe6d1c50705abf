"""How a triple's sizes, speeds and masses follow from each other, as rules to chain.

Which of them are known differs with every mix of data, so the chain is worked out for each fit.
Here the outer orbit is that of star 3 about the pair. Lengths are in au, and ``*_axis`` in arcsec:

- ``a1``, ``a2``, ``a_in``: the pair's stars about their centre of mass, and about each other;
- ``a_pair``, ``a3``, ``a_out``: the same for the pair and star 3;
- ``second``, ``third``: star 2's share of the pair's mass, and star 3's of the whole;
- ``light2``, ``light3``: the same shares of the light;
- ``wobble_factor``: the axis of the pair's light about its centre of mass, over ``a_in``.

Importing this does not load numba.
"""

import operator
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from ... import elements


class Rule(NamedTuple):
    """One way to get a quantity from others."""

    result: str
    needs: tuple[str, ...]
    function: Callable[..., Any]


def _three_ways(forward: Callable, back: Callable, whole: str, one: str, other: str) -> list[Rule]:
    undone = [Rule(one, (whole, other), back), Rule(other, (whole, one), back)]
    return [Rule(whole, (one, other), forward), *undone]


def _sum(whole: str, one: str, other: str) -> list[Rule]:
    return _three_ways(operator.add, operator.sub, whole, one, other)


def _product(whole: str, one: str, other: str) -> list[Rule]:
    return _three_ways(operator.mul, operator.truediv, whole, one, other)


def _same(one: str, other: str) -> list[Rule]:
    return [Rule(one, (other,), operator.pos), Rule(other, (one,), operator.pos)]


def _share_by_speeds(first: Any, second: Any) -> Any:
    return first / (first + second)


def _whole_from_own(own: Any, mass: Any, days: Any) -> Any:
    """Return the relative axis, from one body's own axis and its mass."""
    return elements.solve_cubic(own, elements.axis_au(mass, days))


def _whole_from_other(other: Any, mass: Any, days: Any) -> Any:
    """Return the relative axis, from one body's mass and the other's own axis."""
    return np.sqrt(elements.axis_au(mass, days) ** 3 / other)


def _pair_by_ratio(ratio: Any, inner_period: Any, outer_period: Any) -> Any:
    return ratio**3 * (outer_period / inner_period) ** 2


def _ratio_by_pair(pair: Any, inner_period: Any, outer_period: Any) -> Any:
    return np.cbrt(pair * (inner_period / outer_period) ** 2)


def _orbit(orbit: str, names: str) -> list[Rule]:
    """Return the rules of two bodies. ``speed`` is the K of an axis of 1 au."""
    whole, own1, own2, share1, share2, mass, mass1, mass2 = names.split()
    period, k1, k2 = (orbit + name for name in ("period", "K1", "K2"))
    return [
        *_sum("one", share1, share2),
        *_sum(whole, own1, own2),
        *_product(own1, share2, whole),
        *_product(own2, share1, whole),
        *_product(f"{orbit}semimajor_axis", "parallax", whole),
        *_product(k1, f"{orbit}speed", own1),
        *_product(k2, f"{orbit}speed", own2),
        Rule(share2, (k1, k2), _share_by_speeds),
        Rule(mass, (whole, period), elements.total_mass),
        Rule(whole, (mass, period), elements.axis_au),
        *_product(mass1, share1, mass),
        *_product(mass2, share2, mass),
        Rule(whole, (own1, mass1, period), _whole_from_own),
        Rule(whole, (own2, mass1, period), _whole_from_other),
    ]


def _light(names: str, dark: bool) -> list[Rule]:
    """Return the rules of a photocentre, which lies its share of the light from the first body."""
    axis, size, factor, light, share, own, whole, whole_axis = names.split()
    rules = _product(axis, factor, whole_axis) + _product(axis, "parallax", size)
    rules += _product(size, factor, whole)
    if dark:
        return rules + _same(factor, share) + _same(size, own)
    lit = f"{light}_size"
    return rules + _sum(share, factor, light) + _product(lit, light, whole) + _sum(own, size, lit)


def relations(dark2: bool, dark3: bool) -> list[Rule]:
    """Return all the rules, given which stars are known to give no light."""
    periods = "inner_period", "outer_period"
    return [
        *_orbit("inner_", "a_in a1 a2 first second inner_total_mass mass1 mass2"),
        *_orbit("outer_", "a_out a_pair a3 pair third total_mass inner_total_mass mass3"),
        # Kepler's third law, for both orbits.
        Rule("pair", ("ratio", *periods), _pair_by_ratio),
        Rule("ratio", ("pair", *periods), _ratio_by_pair),
        *_product("inner_semimajor_axis", "ratio", "outer_semimajor_axis"),
        *_product("a_in", "ratio", "a_out"),
        *_light(
            "wobble_axis a_wobble wobble_factor light2 second a1 a_in inner_semimajor_axis", dark2
        ),
        *_light(
            "outer_photocentre_axis a_light outer_factor light3 third a_pair a_out "
            "outer_semimajor_axis",
            dark3,
        ),
        *_sum("one", "pair_light", "light3"),
        *_product("inner_photocentre_axis", "pair_light", "wobble_axis"),
    ]


class Chain:
    """The rules that some given quantities set off, in their order."""

    def __init__(self, rules: list[Rule], given: Iterable[str]) -> None:
        self._rules, self.known = rules, set[str]()
        self.steps: list[Rule] = []
        self.give(*given)

    def give(self, *names: str) -> None:
        """Add quantities, and all that follows."""
        self.known.update(names)
        while rule := next(filter(self._applies, self._rules), None):
            self.steps.append(rule)
            self.known.add(rule.result)

    def _applies(self, rule: Rule) -> bool:
        return rule.result not in self.known and self.known.issuperset(rule.needs)

    def would_give(self, given: str, wanted: str) -> bool:
        """Return whether one more quantity would lead to another."""
        return given not in self.known and wanted in Chain(self._rules, [*self.known, given]).known

    def steps_to(self, wanted: Collection[str]) -> list[Rule]:
        """Return only those steps that some quantities need."""
        needed, steps = set(wanted), []
        for rule in reversed(self.steps):
            if rule.result in needed:
                needed.update(rule.needs)
                steps.append(rule)
        return steps[::-1]


def follow(steps: list[Rule], values: dict[str, Any]) -> dict[str, Any]:
    """Return the values with the results of some steps."""
    values = dict(values)
    for result, needs, function in steps:
        values[result] = function(*(values[name] for name in needs))
    return values
