========================================== ================ ====================================== ==============================
                                      Work             Ours                                 Beside                          Ratio
========================================== ================ ====================================== ==============================
The command, gl765                         3.04 s           importing astropy, 2.31 s              1.32 times as long
The command, the first time                11.5 s           later, 3.04 s                          3.8 times as long
The command with a report                  9.07 s           without, 3.04 s                        2.98 times as long
Effective samples, gl765                   505,974/s        emcee, 6,041/s                         83.8 times as fast
Effective samples, hip111170               298,449/s        emcee, 3,246/s                         91.9 times as fast
Default fit, lucy                          0.276 s          emcee, 1.89 s                          6.85 times as fast
Default fit, gl765                         0.207 s          emcee, 1.66 s                          8 times as fast
Default fit, hip111170                     0.32 s           emcee, 3.08 s                          9.63 times as fast
Default fit, circular                      0.173 s          emcee, 1.74 s                          10.1 times as fast
Default fit, eccentric                     0.241 s          emcee, 2.5 s                           10.4 times as fast
Effective samples, gj504                   119,742/s        orbitize! tempered MCMC, at most 201/s at least 596 times as fast
Effective samples, gj504                   119,742/s        orbitize! OFTI, 9.6/s                  12,508 times as fast
Effective samples, gj504                   119,742/s        orbitize! ensemble MCMC, at most 5.3/s at least 22,389 times as fast
Effective samples, betapic                 139,748/s        orbitize! tempered MCMC, at most 74/s  at least 1,880 times as fast
Effective samples, betapic                 139,748/s        orbitize! ensemble MCMC, at most 8.1/s at least 17,356 times as fast
Effective samples, betapic                 139,748/s        orbitize! OFTI, at most 0.2/s          at least 708,891 times as fast
Effective samples, hd4747                  105,839/s        orbitize! tempered MCMC, at most 140/s at least 759 times as fast
Effective samples, hd4747                  105,839/s        orbitize! ensemble MCMC, at most 5.4/s at least 19,498 times as fast
Default fit, bh3                           0.198 s          kepmodel on each CCD, 0.45 s           2.27 times as fast
Default fit, bh3                           0.198 s          kepmodel on transits, 0.305 s          1.54 times as fast
Kepler's equation, one core                2.32 ns          kepler.py, 85.4 ns                     36.9 times as fast
Each Gaia source                           0.042 s          kepmodel, 0.39 s                       9.25 times as fast
Each Gaia source, any period               0.058 s          kepmodel, 0.39 s                       6.71 times as fast
Effective samples, 4 visits                308,691/s        harv, 1,587/s                          194 times as fast
1,000 samples, 4 visits                    0.038 s          harv's 1,000,000 trials, 0.47 s        12.5 times as fast
Each of a survey's 2,000 stars             0.046 s          harv, 1.5 s                            31.7 times as fast
The example, the first time                7.07 s           9fb0f0c, 6.41 s                        0.906 times as fast
Default fit, hd4747_hgca                   0.898 s          9fb0f0c, 2.28 s                        2.54 times as fast
Default fit, hd164922                      3.13 s           9fb0f0c, 2.65 s                        0.847 times as fast
Default fit, hip111805                     2.26 s           9fb0f0c, 2.88 s                        1.27 times as fast
Robust fit, lucy                           1.01 s           ordinary, 0.25 s                       4.03 times as long
Robust fit, gl765                          0.889 s          ordinary, 0.126 s                      7.08 times as long
Default fit, the triple hip111805          2.86 s           hip111170, 0.322 s                     8.88 times as long
Automatic noise, lucy                      0.538 s          stated, 0.258 s                        2.09 times as long
Automatic noise, gl765                     0.18 s           stated, 0.152 s                        1.18 times as long
Automatic noise, eccentric                 0.195 s          stated, 0.213 s                        0.915 times as long
Automatic noise, 10 untidy stars           1.5 to 14 times  stated                                 3.41 times as long
Automatic noise, 2,000 rows                4.37 s           200 rows, 0.747 s                      5.85 times as long
Its peak memory                            266 MB           200 rows, 263 MB
Effective samples from 60 seeds, gl765     9,729 to 10,546  reported, 10,577                       0.92 to 1.00
Effective samples from 60 seeds, hip111170 8,604 to 13,036  reported, 10,592                       0.81 to 1.23
Effective samples from 49 seeds, gj504     9,208 to 9,707   reported, 11,159                       0.83 to 0.87
Effective samples from 60 seeds, betapic   12,553 to 15,672 reported, 13,204                       0.95 to 1.19
Effective samples from 60 seeds, hd4747    8,461 to 9,971   reported, 10,360                       0.82 to 0.96
Time, 1,000 rows                           0.167 s          100 rows, 0.0764 s                     2.19 times as long
Peak memory, 1,000 rows                    249 MB           100 rows, 253 MB
Time, 10,000 rows                          0.832 s          1,000 rows, 0.167 s                    4.98 times as long
Peak memory, 10,000 rows                   257 MB           1,000 rows, 249 MB
Time, 100,000 rows                         8.01 s           10,000 rows, 0.832 s                   9.63 times as long
Peak memory, 100,000 rows                  384 MB           10,000 rows, 257 MB
Peak memory, lucy                          256 MB
Peak memory, bh3                           260 MB
Peak memory, hip111805                     310 MB
========================================== ================ ====================================== ==============================

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.12.1, astrobinorb 0.2.0, numpy 2.5.5, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9, harv 0.0.1.
