"""Kepler's equation and the basis functions of an orbit, in plain NumPy.

The models use these, and the compiled kernels are tested against them.
"""

import numpy as np
from numpy.typing import ArrayLike


def eccentric_anomaly(phase: ArrayLike, eccentricity: ArrayLike) -> np.ndarray:
    """Solve Kepler's equation for E in [-pi, pi], ``phase`` being orbits since periastron."""
    phase, e = np.broadcast_arrays(np.asarray(phase, float), np.asarray(eccentricity, float))
    signed = 2 * np.pi * (phase - np.rint(phase))
    mean = np.abs(signed)
    # Each of these lies above the root, from where Newton's method descends monotonically.
    anomaly = np.minimum(np.minimum(mean + e, np.cbrt(12 * mean)), np.pi)
    for _ in range(60):
        step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        anomaly = anomaly - step
        if not np.any(np.abs(step) > 1e-11):
            break
    return np.copysign(anomaly, signed)


def position_basis(phase: ArrayLike, eccentricity: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return X and Y, such that north = A X + F Y and east = B X + G Y."""
    e = np.asarray(eccentricity)
    anomaly = eccentric_anomaly(phase, e)
    return np.cos(anomaly) - e, np.sqrt(1 - e**2) * np.sin(anomaly)


def velocity_basis(phase: ArrayLike, eccentricity: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return cos(nu) + e and sin(nu), nu being the true anomaly (Eq. 1)."""
    x, y = position_basis(phase, eccentricity)
    radius = np.hypot(x, y)
    return x / radius + eccentricity, y / radius


def velocity_curve(phase: ArrayLike, eccentricity: ArrayLike, omega: ArrayLike) -> np.ndarray:
    """Return cos(nu + omega) + e cos(omega): the secondary's velocity over K2 (Eq. 1)."""
    cosine, sine = velocity_basis(phase, eccentricity)
    return cosine * np.cos(omega) - sine * np.sin(omega)


def conjunction_phase(omega: ArrayLike, eccentricity: ArrayLike) -> np.ndarray:
    """Return the orbits from periastron until the secondary passes in front of the primary."""
    return phase_at_true_anomaly(-np.pi / 2 - np.asarray(omega), eccentricity)


def phase_at_true_anomaly(true_anomaly: ArrayLike, eccentricity: ArrayLike) -> np.ndarray:
    """Return the orbits since periastron, from -1/2 to 1/2, at a true anomaly."""
    e = np.asarray(eccentricity)
    anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(true_anomaly), e + np.cos(true_anomaly))
    return (anomaly - e * np.sin(anomaly)) / (2 * np.pi)
