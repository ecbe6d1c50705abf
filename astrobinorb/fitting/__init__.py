"""The unit boundary: a model and its data become plain arrays, and draws become Quantities."""
