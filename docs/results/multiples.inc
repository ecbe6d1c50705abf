========================== ======== =================== ============================
                      Work     Ours              Beside                        Ratio
========================== ======== =================== ============================
A blind 2+2 quadruple      0.65 s   a triple, 0.331 s   1.97 times as long
Three planets, upsilon And 16,012/s RadVel, at most 5/s at least 3,192 times as fast
========================== ======== =================== ============================

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.12.1, astrobinorb 0.3.0, numpy 2.5.5, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9, harv 0.0.1, radvel 1.6.9.
