"""Under which heading each of an orbit's quantities is listed, and in which order."""

import re
from collections.abc import Sequence

_ELEMENTS = (
    "period eccentricity semimajor_axis physical_axis photocentre_axis a._sini "
    "delay_amplitude "
    "inclination omega omega1 node t_periastron t_node t_conjunction2? tau e_..._omega1? [ABFG]"
)
#: Patterns of names, in the order in which they are listed. The first that matches counts.
_GROUPS = {
    "Masses": (
        "mass[123] (inner_)?total_mass ((inner|outer)_)?(minimum_mass.|mass._sin3i|mass_ratio) "
        "((inner|outer)_)?(astrometric_)?mass_function"
    ),
    "Orbit": _ELEMENTS,
    "Inner orbit": " ".join(f"inner_{name}" for name in _ELEMENTS.split()) + " wobble_.*",
    "Outer orbit": " ".join(f"outer_{name}" for name in _ELEMENTS.split()) + " mutual_incl.*",
    "Clock": "clock_.* period_change delay_(zero|slope|curvature|offset_.*) secondary_offset",
    "Velocities": "((inner|outer)_)?K. gamma.* rv_slope rv_curvature offset_.*",
    "Distance and motion": "parallax.* distance pm_.* acceleration_.* jerk_.* (ra|dec)_offset.*",
    "Light": "(outer_)?flux_ratio",
    "Noise": "[a-z_]+[123]?_(jitter|error_scale|nightly|correlated|periodic).*",
}
_PATTERNS = [(group, re.compile(one)) for group, own in _GROUPS.items() for one in own.split()]
_OTHERS = "Others"


def grouped(names: Sequence[str]) -> dict[str, list[str]]:
    """Return the names under their headings, with the masses and the period first."""

    def rank(name: str) -> int:
        matches = (n for n, (_, pattern) in enumerate(_PATTERNS) if pattern.fullmatch(name))
        return next(matches, len(_PATTERNS))

    headings, found = [group for group, _ in _PATTERNS] + [_OTHERS], dict[str, list[str]]()
    for name in sorted(names, key=rank):
        found.setdefault(headings[rank(name)], []).append(name)
    return found
