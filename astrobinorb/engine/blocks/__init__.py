"""Each kind of data, as a block that gives its Gram matrix at any period, eccentricity and tau."""

from .base import Block, Series, pack_orbits, plane_coordinates
from .catalogue import AccelerationBlock, CatalogueOrbitBlock, CatalogueVelocityBlock, EntryBlock
from .positions import PositionBlock
from .relative_velocities import RelativeVelocityBlock
from .rows import RowBlock
from .scans import ScanBlock
from .timings import TimingBlock
from .triple_entry import TripleEntry
from .triple_rows import TripleRows
from .velocities import VelocityBlock

__all__ = [
    "AccelerationBlock",
    "Block",
    "CatalogueOrbitBlock",
    "CatalogueVelocityBlock",
    "EntryBlock",
    "PositionBlock",
    "RelativeVelocityBlock",
    "RowBlock",
    "ScanBlock",
    "Series",
    "TimingBlock",
    "TripleEntry",
    "TripleRows",
    "VelocityBlock",
    "pack_orbits",
    "plane_coordinates",
]
