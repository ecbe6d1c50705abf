"""Readers of Gaia's and Hipparcos's files."""
