"""The names of an orbit's linear terms, by which blocks and geometries know each other's."""

from typing import Literal, NamedTuple

#: The Thiele-Innes constants of the secondary, and of the photocentre.
RELATIVE, PHOTOCENTRE = ("A", "B", "F", "G"), ("A0", "B0", "F0", "G0")
#: Each star's coefficients of cos nu + e and of sin nu.
PRIMARY, SECONDARY = ("cos1", "sin1"), ("cos2", "sin2")
#: The secondary's systemic velocity less the primary's.
GAMMA_DIFFERENCE = "gamma_difference"
#: A drift of the centre of mass on the sky, north and east: its second and third derivatives.
ACCELERATIONS, JERKS = (
    ("acceleration_dec", "acceleration_ra_cosdec"),
    ("jerk_dec", "jerk_ra_cosdec"),
)
#: A clock's own delay, as a polynomial in time: its value and its first two derivatives.
CLOCK = ("delay_zero", "delay_slope", "delay_curvature")
#: How the names of a triple's elements begin. A binary's have no such start.
INNER, OUTER = ORBITS = "inner_", "outer_"

Shape = Literal["sky", "primary", "secondary", "number"]


class Signal(NamedTuple):
    """Terms that are one amplitude times a shape, which an orbit's angles give.

    On the ``sky`` they are A, B, F, G. The ``primary`` or the ``secondary`` of an orbit has two
    terms of velocity. A ``number`` is its own term. ``orbit`` begins the names of the elements.
    An ``opposite`` signal's amplitude is usually negative: it moves with the primary.
    """

    shape: Shape
    terms: tuple[str, ...]
    orbit: str = ""
    opposite: bool = False

    @property
    def is_velocity(self) -> bool:
        """Whether it is a star's velocity, which tells the ascending node from the other."""
        return self.shape in ("primary", "secondary")


def term_column(name: str) -> str:
    """Return the column of the draws that holds a term's value, if they keep their terms."""
    return f"term {name}"
