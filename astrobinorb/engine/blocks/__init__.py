"""Each kind of data, as a block that gives its Gram matrix at any period, eccentricity and tau."""

from .base import Block, Series, pack_orbits, plane_coordinates
from .catalogue import AccelerationBlock, CatalogueOrbitBlock
from .positions import PositionBlock
from .relative_velocities import RelativeVelocityBlock
from .rows import RowBlock
from .scans import ScanBlock
from .triple_rows import TripleRows
from .velocities import VelocityBlock

__all__ = [
    "AccelerationBlock",
    "Block",
    "CatalogueOrbitBlock",
    "PositionBlock",
    "RelativeVelocityBlock",
    "RowBlock",
    "ScanBlock",
    "Series",
    "TripleRows",
    "VelocityBlock",
    "pack_orbits",
    "plane_coordinates",
]
