"""Measurements, parallaxes and published orbits from VizieR, SIMBAD and Gaia, through astroquery.

astroquery is optional: install it with the ``archives`` extra.
"""

from .parallax import parallax_prior
from .sb9 import sb9_orbit
from .vizier import vizier_observations

__all__ = ["parallax_prior", "sb9_orbit", "vizier_observations"]
