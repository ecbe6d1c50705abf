"""The numerical core: plain arrays in, plain arrays out, and no astropy.

Nothing is imported here, because most of these modules load numba.
"""
