"""Orbits, masses and parallaxes of binary stars, with no starting guess."""
