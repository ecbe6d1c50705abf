"""Hierarchical triples: two orbits, for the search and the sampler of one."""
