"""Finding every orbit that can matter. `orbits` is the way in."""
