"""An orbit's angles from the compiled draws, which fit the sky and the velocities with no ties."""

import numpy as np

from .. import elements
from ..gram import Solution, ridged
from . import angles

_NO_GRAM = np.zeros((5, 5, 1))


def compiled_draws(
    sky: np.ndarray | None,
    velocities: np.ndarray | None,
    setup: angles.Setup,
    uniform: np.ndarray,
    normal: np.ndarray,
    even_share: float = 0.0,
) -> np.ndarray:
    """Return the output of `angles.draw_orbits`, for Gram matrices of four terms each."""
    hints = np.zeros((6, normal.shape[-1]))
    if velocities is not None:
        hints[0] = hints[2] = angles.omega_of_velocities(velocities)
    if sky is not None:
        _, hints[1], hints[0], _ = np.nan_to_num(elements.campbell(*Solution(sky).best()))
        hints[2] = hints[0] if velocities is None else hints[2]
    out = np.empty((7, *normal.shape[1:]))
    first, second = [_NO_GRAM if gram is None else ridged(gram) for gram in (sky, velocities)]
    angles.draw_orbits(first, second, setup, hints, even_share, uniform, normal, out)
    return out


def median_draw(
    sky: np.ndarray | None, velocities: np.ndarray | None, setup: angles.Setup
) -> np.ndarray:
    """Return the one median draw of `compiled_draws` at each point."""
    points = next(gram for gram in (sky, velocities) if gram is not None).shape[-1]
    return compiled_draws(
        sky, velocities, setup, np.full((2, 1, points), 0.5), np.zeros((4, 1, points))
    )
