"""astrobinorb beside its peers, on the same data and the same cores."""
