"""Readers and writers of files. Use them through `astrobinorb.Observations`."""
