"""From an orbit's layout and constraints to the engine's problem. Importing this loads numba."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import elements
from ..engine.eclipse import Eclipse
from ..engine.geometry.amplitudes.base import Physics
from ..engine.geometry.binary import OrbitProblem
from ..engine.geometry.binary_prior import OrbitPrior
from ..engine.parallel import Workers
from ..engine.search.looks import Search
from ..engine.search.orbits import System
from ..engine.search.unknown_errors import hidden_period
from ..engine.space import Space
from ..exceptions import UnconstrainedError
from ..settings import Settings
from .base import Quantities
from .constraints import Constraints
from .layout import Layout
from .residuals import difference

#: The prior uniform in log a ends at this share of the finest that the data could measure.
SMALLEST_SHARE = 0.1
#: A period in residuals is at most so many time spans. A higher e would fit any outlier.
_LONGEST_HIDDEN, _MOST_ECCENTRIC = 3.0, 0.7
#: Residuals are cut at so many times their median.
_CLIPPED = 4.0


def build_space(layout: Layout, constraints: Constraints, orbit: str = "") -> Space:
    """Return the coordinates of the orbit and of the noise."""
    noise = {  # the engine's scales are relative to the search's guesses
        label: constraints.noise[name].times(
            1 / part.scales[name].guess if name in part.scales else 1
        )
        for part in layout.parts
        for name, label in part.noise_names.items()
    }
    return Space(
        periods=constraints.orbit_ranges[orbit][0],
        eccentricities=constraints.orbit_ranges[orbit][1],
        period_prior=constraints.densities.get(f"{orbit}period"),
        eccentricity_prior=constraints.densities.get(f"{orbit}eccentricity"),
        noise=noise,
    )


def build_system(
    layout: Layout,
    constraints: Constraints,
    blocks: list,
    centre: dict,
    space: Any,
    physics: Physics,
) -> System:
    """Return centred blocks with their physics, and the priors on their zero points."""
    known = constraints.densities
    priors = {name: known[prior] for name, prior in layout.zero_points.items() if prior in known}
    return System(blocks=blocks, centre=centre, priors=priors, space=space, physics=physics)


def period_in_residuals(
    layout: Layout, settings: Settings, best: Quantities, origin: float, fitted: int
) -> float | None:
    """Return the period in days of a second orbit, if the best orbit's residuals hold one."""
    blocks = []
    for part in [part for part in layout.parts if part.joins]:
        block = part.block(origin, {}, settings)
        left = difference(part, best, origin)[..., 0]
        limit = _CLIPPED * np.median(np.abs(left.T) / np.sqrt(block.row_variance))
        reach = limit * np.sqrt(block.row_variance)  # a few bad rows are no orbit
        left = np.clip(left.T, -reach, reach).T
        blocks.append(replace(block, value=left, scale_group=None).inflated(0.0))
    if not blocks or not layout.span:
        return None
    periods = min(1.0, layout.span / 10), _LONGEST_HIDDEN * layout.span
    with Workers(0) as workers:
        search = Search(
            blocks, Space(periods=periods, eccentricities=(0.0, _MOST_ECCENTRIC)), workers
        )
        period = hidden_period(search, fitted)
    # At the orbit's own period or a harmonic, it is the orbit that does not fit.
    harmonics = np.arange(1, 4) / best["period"].to_value("day")
    return period if period and np.abs(harmonics - 1 / period).min() * layout.span > 0.25 else None


def build_problem(
    layout: Layout, constraints: Constraints, settings: Settings, centre: float
) -> OrbitProblem:
    """Return the problem, with time counted from ``centre``."""
    densities, fixed = constraints.densities, constraints.fixed
    prior = OrbitPrior(
        positions=layout.positions is not None,
        primary=layout.primary,
        secondary=layout.secondary,
        isotropic=settings.priors.geometry == "isotropic",
        smallest_axis=SMALLEST_SHARE * layout.positions.finest if layout.positions else 0.0,
        **{name: densities.get(name) for name in ("K1", "K2", "parallax", "total_mass", "mass1")},
        inclination=densities.get("inclination"),
    )
    free = [prior for name, prior in layout.zero_points.items() if name not in fixed]
    eclipse = constraints.eclipse
    return OrbitProblem(
        blocks=[part.block(centre, fixed, settings) for part in layout.parts],
        space=build_space(layout, constraints),
        prior=prior,
        zero_point_priors=tuple(map(densities.get, free)),
        eclipse=None if eclipse is None else Eclipse(eclipse[0] - centre, eclipse[1]),
        look_below=constraints.shortest_is_default,
    )


def log_prior_volume(layout: Layout, constraints: Constraints, problem: OrbitProblem) -> float:
    """Return the log of the prior's integral, or say which priors are improper."""
    prior = problem.prior
    if prior.positions and prior.double_lined:
        raise UnconstrainedError(
            "there is no evidence for positions with both stars' velocities: "
            "the prior on the semimajor axis is unbounded"
        )
    needed = {
        "total_mass and parallax": prior.positions and not prior.fixes_axis,
        "K1": prior.primary and prior.K1 is None,
        "K2": prior.secondary and prior.K2 is None,
    }
    stated = constraints.densities | constraints.fixed
    needed |= {name: name not in stated for name in layout.zero_points.values()}
    if missing := [name for name, lacking in needed.items() if lacking]:
        raise UnconstrainedError(
            f"there is no evidence while a prior is unbounded: give priors on {', '.join(missing)}"
        )
    amplitude = prior.K1 or prior.K2
    if not prior.positions or amplitude is None or prior.mass is None:
        return 0.0

    # Orbits that would need a negative mass have no weight: find how much of the prior is left.
    rng, count = np.random.default_rng(0), 400_000
    points = problem.space.decode(rng.standard_normal((count, problem.space.orbit_dimensions)))
    sin2_i = 1 - rng.uniform(-1, 1, count) ** 2
    weight = np.exp(points.log_prior) * (1 if prior.isotropic else sin2_i)
    if prior.inclination is not None:
        sin2_i = np.sin(np.radians(prior.inclination.quantile(rng.random(count)))) ** 2
        weight = np.exp(points.log_prior)
    speed, mass = amplitude.quantile(rng.random(count)), prior.mass.quantile(rng.random(count))
    own = elements.projected_axis_au(speed, points.period, points.eccentricity) / np.sqrt(sin2_i)
    allowed = own < elements.axis_au(mass, points.period)
    allowed |= prior.primary and not prior.total_mass
    return float(np.log(np.average(allowed, weights=weight)))
