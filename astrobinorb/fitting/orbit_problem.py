"""From an orbit's layout and constraints to the engine's problem. Importing this loads numba."""

import numpy as np

from ..engine import elements
from ..engine.orbit.prior import OrbitPrior
from ..engine.orbit.problem import OrbitProblem
from ..engine.orbit.space import Space
from ..exceptions import UnconstrainedError
from ..kinds import Measurements
from ..settings import Settings
from .constraints import Constraints
from .layout import Layout


def build_problem(
    layout: Layout, constraints: Constraints, settings: Settings, centre: float
) -> OrbitProblem:
    """Return the problem, with time counted from ``centre``."""
    densities, fixed = constraints.densities, constraints.fixed

    def jitters(part: Measurements | None) -> tuple:
        return tuple(densities[part.jitter_prior] for _ in part.jitter_names) if part else ()

    blocks = [part.block(centre, fixed, settings) for part in layout.parts]
    space = Space(
        periods=constraints.periods,
        eccentricities=constraints.eccentricities,
        period_prior=densities.get("period"),
        eccentricity_prior=densities.get("eccentricity"),
        position_jitter=jitters(layout.positions),
        velocity_jitter=jitters(layout.velocities),
    )
    finest = np.sqrt(blocks[0].row_variance.min() / len(blocks[0].time)) if layout.positions else 0
    prior = OrbitPrior(
        positions=layout.positions is not None,
        primary=layout.primary,
        secondary=layout.secondary,
        isotropic=settings.priors.geometry == "isotropic",
        smallest_axis=0.1 * finest,
        **{name: densities.get(name) for name in ("K1", "K2", "parallax", "total_mass", "mass1")},
    )
    zero_point_priors = tuple(
        densities.get("gamma" if name == "gamma" else "rv_offset")
        for name in layout.zero_point_names
        if name not in fixed
    )
    return OrbitProblem(
        blocks=blocks,
        space=space,
        prior=prior,
        zero_point_priors=zero_point_priors,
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
        "gamma": prior.spectra and "gamma" not in constraints.densities | constraints.fixed,
        "rv_offset": len(layout.zero_point_names) > 1 and "rv_offset" not in constraints.densities,
    }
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
    speed, mass = amplitude.quantile(rng.random(count)), prior.mass.quantile(rng.random(count))
    own = elements.projected_axis_au(speed, points.period, points.eccentricity) / np.sqrt(sin2_i)
    allowed = own < elements.axis_au(mass, points.period)
    allowed |= prior.primary and not prior.total_mass
    return float(np.log(np.average(allowed, weights=weight)))
