"""Importance sampling of any `Target`. Nothing here knows of orbits."""
