"""The unit boundary: a model and its data become the engine's arrays, and its draws Quantities."""
