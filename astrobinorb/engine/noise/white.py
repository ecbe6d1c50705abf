"""Jitters and error scales. Importing this does not load numba.

A row's error is multiplied by its group's scale, and then has its group's jitter added in
quadrature. Each goes by the noun of its block and the number of its group.
"""

from collections.abc import Mapping

import numpy as np

#: The size of each fitted term at each point, by name.
Noise = Mapping[str, np.ndarray]
#: The scale group of rows whose errors stand as they are.
UNSCALED = -1


def jitter_name(noun: str, group: int) -> str:
    """Return the name of one group's jitter."""
    return f"{noun}_jitter_{group}"


def scale_name(noun: str, group: int) -> str:
    """Return the name of one group's error scale."""
    return f"{noun}_scale_{group}"
