"""Compiles into the cache the kernels that a fit needs last, while the fit compiles the first.

`compiled` runs this in a second process. The calls only have to have the types of the real ones.
"""

import numpy as np

from .blocks import Series
from .compiled_kepler import cosine_and_sine
from .geometry import angles
from .gram import Solution, chi2_at
from .parallel import Workers
from .sampling.mixture import Mixture
from .sampling.optimise import distinct
from .sampling.target import Peaks
from .search.sinusoids import sinusoid_share


def compile_later_kernels() -> None:
    """Call each of them once, in the order in which a fit does."""
    gram = np.ascontiguousarray(np.eye(5)[..., None].repeat(2, axis=2))
    Solution(gram)
    peaks = Peaks.start(np.zeros((2, 3)), np.ones(3))
    distinct(peaks)
    setup = angles.Setup.unguided(True, True, True)
    uniform, normal, out = np.full((2, 1, 2), 0.5), np.zeros((4, 1, 2)), np.empty((7, 1, 2))
    angles.draw_orbits(gram, gram, setup, np.zeros((6, 2)), 0.0, uniform, normal, out)
    Mixture.around(peaks).sample(2, np.random.default_rng(0))
    cosine_and_sine(np.zeros(2))
    chi2_at(gram, normal)
    days = np.arange(3.0)
    sinusoid_share(Series(days, days, 1 + days, np.zeros(3, int)), 1.0, 1.0, 1, Workers(0))
