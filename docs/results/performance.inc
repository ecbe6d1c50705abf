========================================== ================ ====================================== ================================
                                      Work             Ours                                 Beside                            Ratio
========================================== ================ ====================================== ================================
The command, gl765                         1.73 s           importing astropy, 1.21 s              1.43 times as long
The command, the first time                8.16 s           later, 1.73 s                          4.71 times as long
The command with a report                  6.75 s           without, 1.73 s                        3.9 times as long
Effective samples, gl765                   750,179/s        emcee, 8,472/s                         88.5 times as fast
Effective samples, hip111170               377,929/s        emcee, 4,132/s                         91.5 times as fast
Default fit, lucy                          0.286 s          emcee, 1.13 s                          3.96 times as fast
Default fit, gl765                         0.123 s          emcee, 1.18 s                          9.62 times as fast
Default fit, hip111170                     0.247 s          emcee, 2.42 s                          9.8 times as fast
Default fit, circular                      0.134 s          emcee, 1.21 s                          9.03 times as fast
Default fit, eccentric                     0.188 s          emcee, 1.89 s                          10 times as fast
Effective samples, gj504                   106,684/s        orbitize! tempered MCMC, 371/s         287 times as fast
Effective samples, gj504                   106,684/s        orbitize! OFTI, 13/s                   8,281 times as fast
Effective samples, gj504                   106,684/s        orbitize! ensemble MCMC, at most 5.3/s at least 19,998 times as fast
Effective samples, betapic                 253,767/s        orbitize! tempered MCMC, at most 102/s at least 2,499 times as fast
Effective samples, betapic                 253,767/s        orbitize! ensemble MCMC, at most 7.9/s at least 32,025 times as fast
Effective samples, betapic                 253,767/s        orbitize! OFTI, at most 0.2/s          at least 1,278,316 times as fast
Effective samples, hd4747                  166,874/s        orbitize! tempered MCMC, at most 140/s at least 1,193 times as fast
Effective samples, hd4747                  166,874/s        orbitize! ensemble MCMC, at most 5.5/s at least 30,487 times as fast
Default fit, bh3                           0.161 s          kepmodel on each CCD, 0.416 s          2.58 times as fast
Default fit, bh3                           0.161 s          kepmodel on transits, 0.288 s          1.79 times as fast
Kepler's equation, one core                2.16 ns          kepler.py, 75.6 ns                     35.1 times as fast
Each Gaia source                           0.042 s          kepmodel, 0.3 s                        7.08 times as fast
Each Gaia source, any period               0.053 s          kepmodel, 0.3 s                        5.63 times as fast
Effective samples, 4 visits                369,383/s        harv, 1,651/s                          224 times as fast
1,000 samples, 4 visits                    0.026 s          harv's 1,000,000 trials, 0.46 s        17.8 times as fast
Each of a survey's 2,000 stars             0.059 s          harv, 1.6 s                            26.4 times as fast
The example, the first time                11.2 s           9fb0f0c, 9.26 s                        0.825 times as fast
Default fit, hd4747_hgca                   1.29 s           9fb0f0c, 2.57 s                        1.99 times as fast
Default fit, hd164922                      4.29 s           9fb0f0c, 3.62 s                        0.843 times as fast
Default fit, hip111805                     2.99 s           9fb0f0c, 3.84 s                        1.29 times as fast
Robust fit, lucy                           1.05 s           ordinary, 0.328 s                      3.21 times as long
Robust fit, gl765                          1.16 s           ordinary, 0.17 s                       6.82 times as long
Default fit, the triple hip111805          2.86 s           hip111170, 0.307 s                     9.32 times as long
Automatic noise, lucy                      0.695 s          stated, 0.303 s                        2.29 times as long
Automatic noise, gl765                     0.198 s          stated, 0.177 s                        1.12 times as long
Automatic noise, eccentric                 0.231 s          stated, 0.193 s                        1.2 times as long
Automatic noise, 10 untidy stars           1.4 to 6.2 times stated                                 3.19 times as long
Automatic noise, 2,000 rows                3.9 s            200 rows, 0.663 s                      5.88 times as long
Its peak memory                            269 MB           200 rows, 265 MB
Effective samples from 60 seeds, gl765     9,729 to 10,546  reported, 10,577                       0.92 to 1.00
Effective samples from 60 seeds, hip111170 8,604 to 13,036  reported, 10,592                       0.81 to 1.23
Effective samples from 47 seeds, gj504     9,819 to 19,453  reported, 11,119                       0.88 to 1.75
Effective samples from 60 seeds, betapic   12,288 to 14,994 reported, 13,342                       0.92 to 1.12
Effective samples from 60 seeds, hd4747    8,461 to 9,971   reported, 10,360                       0.82 to 0.96
Time, 1,000 rows                           0.176 s          100 rows, 0.0936 s                     1.88 times as long
Peak memory, 1,000 rows                    252 MB           100 rows, 256 MB
Time, 10,000 rows                          0.962 s          1,000 rows, 0.176 s                    5.46 times as long
Peak memory, 10,000 rows                   271 MB           1,000 rows, 252 MB
Time, 100,000 rows                         8.68 s           10,000 rows, 0.962 s                   9.02 times as long
Peak memory, 100,000 rows                  509 MB           10,000 rows, 271 MB
Peak memory, lucy                          259 MB
Peak memory, bh3                           263 MB
Peak memory, hip111805                     312 MB
========================================== ================ ====================================== ================================

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.12.1, astrobinorb 0.2.0, numpy 2.5.5, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9, harv 0.0.1.
