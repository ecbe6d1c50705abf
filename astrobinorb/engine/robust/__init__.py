"""The fit of rows of which some may be flipped, swapped or outliers."""
