"""Each kind of data, as a block that gives its Gram matrix at any period, eccentricity and tau."""

from .base import Block, Series, pack_orbits, plane_coordinates
from .positions import PositionBlock
from .relative_velocities import RelativeVelocityBlock
from .velocities import VelocityBlock

__all__ = [
    "Block",
    "PositionBlock",
    "RelativeVelocityBlock",
    "Series",
    "VelocityBlock",
    "pack_orbits",
    "plane_coordinates",
]
