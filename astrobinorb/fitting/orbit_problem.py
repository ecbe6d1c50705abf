"""From an orbit's layout and constraints to the engine's problem. Importing this loads numba."""

import numpy as np

from ..engine import elements
from ..engine.orbit.eclipse import Eclipse
from ..engine.orbit.prior import OrbitPrior
from ..engine.orbit.problem import OrbitProblem
from ..engine.orbit.space import Space
from ..exceptions import UnconstrainedError
from ..settings import Settings
from .constraints import Constraints
from .layout import Layout

#: The prior uniform in log a ends at this share of the finest that the data could measure.
SMALLEST_SHARE = 0.1


def build_space(layout: Layout, constraints: Constraints) -> Space:
    """Return the coordinates of the orbit and of the noise."""
    noise = {  # the engine's scales are relative to the search's guesses
        label: constraints.noise[name].times(
            1 / part.scales[name].guess if name in part.scales else 1
        )
        for part in layout.parts
        for name, label in part.noise_names.items()
    }
    return Space(
        periods=constraints.periods,
        eccentricities=constraints.eccentricities,
        period_prior=constraints.densities.get("period"),
        eccentricity_prior=constraints.densities.get("eccentricity"),
        noise=noise,
    )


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
