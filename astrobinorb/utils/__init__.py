"""Small tools that know nothing of orbits or of fits."""
