======= ======= ===== ======= ====== ============= ============
Sources Workers  Time Command Worker Periods found False orbits
======= ======= ===== ======= ====== ============= ============
2,000   Local   15 s  212 MB  230 MB 100 of 100    1
2,000   Dask    18 s  220 MB  244 MB 100 of 100    1
20,000  Local   103 s 217 MB  240 MB 996 of 1000   6
20,000  Dask    117 s 233 MB  253 MB 996 of 1000   6
======= ======= ===== ======= ====== ============= ============

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.12.1, astrobinorb 0.3.0, numpy 2.5.5, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9, harv 0.0.1, radvel 1.6.9.
