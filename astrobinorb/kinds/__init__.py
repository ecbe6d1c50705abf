"""The kinds of measurement. Each answers for itself, and the package loops over them."""

from .base import Measurements
from .positions import Positions
from .relative_velocities import RelativeVelocities
from .velocities import Velocities

#: In the order of files and residuals. Velocities stay last: their time scale is a result's.
KINDS: tuple[type[Measurements], ...] = (Positions, RelativeVelocities, Velocities)
