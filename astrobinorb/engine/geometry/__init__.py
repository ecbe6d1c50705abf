"""The geometries, which draw an orbit's angles and sizes from the blocks' sums."""
