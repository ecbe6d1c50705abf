"""The setup that suits an orbit's model."""

from ..models.orbits import OrbitModel
from ..models.triple import TripleOrbit
from ..observations import Observations
from ..settings import Settings
from .orbit import OrbitSetup
from .photocentre import binary_setup
from .single import SingleSetup
from .triple import TripleSetup


def setup_for(
    model: OrbitModel, observations: Observations, settings: Settings, centre: float | None = None
) -> OrbitSetup:
    """Return the setup of a single star, a binary, a photocentre or a triple."""
    if settings.companions == 0:
        return SingleSetup(model, observations, settings, centre)
    make = TripleSetup if isinstance(model, TripleOrbit) else binary_setup
    return make(model, observations, settings, centre)
