"""The functions of time that an orbit's linear terms multiply, as arrays."""

import numpy as np

from ..compiled_kepler import solve_kepler
from ..elements import delay_per_speed
from .compiled_bases import BASES, CONSTANT, COSINE, COSINE_DELAY


def plane_coordinates(
    orbit: np.ndarray, time: np.ndarray, added_phase: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return X and Y of one packed orbit, of shape (points, epochs), from the compiled solver."""
    phase = np.ascontiguousarray(orbit[0, :, None] * time - orbit[2, :, None] + added_phase)
    cosine, sine = np.empty_like(phase), np.empty_like(phase)
    solve_kepler(phase.ravel(), np.repeat(orbit[1], time.size), cosine.ravel(), sine.ravel())
    return cosine - orbit[1, :, None], orbit[3, :, None] * sine


def term_functions(
    orbit: np.ndarray, time: np.ndarray, bases: tuple[int, ...], shifts: np.ndarray | None = None
) -> np.ndarray:
    """Return what each term's factor multiplies, then 1: of shape (points, epochs, terms + 1).

    ``shifts`` is from `Perturbations.at`, at the same times.
    """
    functions = [np.ones((orbit.shape[1], len(time)))]
    for number, packed in enumerate(orbit.reshape(len(orbit) // 4, 4, orbit.shape[1])):
        added = 0.0 if shifts is None else shifts[:, 3 * number].T
        x, y = cosine, sine = plane_coordinates(packed, time, added)
        if COSINE + BASES * number in bases:
            radius = np.sqrt(x * x + y * y)
            cosine, sine = x / radius + packed[1, :, None], y / radius
        if shifts is not None:
            c, s = shifts[:, 3 * number + 1].T, shifts[:, 3 * number + 2].T
            x, y = x * c - y * s, x * s + y * c
            cosine, sine = cosine * c - sine * s, cosine * s + sine * c
        delays = x, y
        if COSINE_DELAY + BASES * number in bases:
            delay = delay_per_speed(1 / packed[0], packed[1])[:, None]
            delays = delay * y, -delay * x
        functions += [x, y, cosine, sine, *delays]
    return np.stack([functions[basis] for basis in (*bases, CONSTANT)], axis=-1)
