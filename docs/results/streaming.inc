======= ======= ====== ======= ====== ============= ============
Sources Workers   Time Command Worker Periods found False orbits
======= ======= ====== ======= ====== ============= ============
2,000   Local   107 s  191 MB  214 MB 100 of 100    0
2,000   Dask    95 s   212 MB  228 MB 100 of 100    0
20,000  Local   804 s  195 MB  225 MB 998 of 1000   2
20,000  Dask    1018 s 226 MB  242 MB 998 of 1000   2
======= ======= ====== ======= ====== ============= ============

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.11.7, astrobinorb 0.2.0, numpy 2.4.6, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9.
