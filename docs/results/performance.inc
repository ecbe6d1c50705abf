========================================== ================ ====================================== ================ =============== =======
                                      Work             Ours                                 Beside            Ratio          Target     Met
========================================== ================ ====================================== ================ =============== =======
Effective samples, gl765                   287,351/s        emcee, 6,314/s                         45.5             50              NO
Effective samples, hip111170               230,460/s        emcee, 3,460/s                         66.6             50              yes
Default fit, lucy                          0.165 s          emcee, 1.46 s                          8.82             3               yes
Default fit, gl765                         0.184 s          emcee, 1.58 s                          8.61             3               yes
Default fit, hip111170                     0.243 s          emcee, 2.89 s                          11.9             3               yes
Default fit, circular                      0.177 s          emcee, 1.52 s                          8.59             3               yes
Default fit, eccentric                     0.186 s          emcee, 1.97 s                          10.6             3               yes
Effective samples, gj504                   81,904/s         orbitize! tempered MCMC, at most 194/s at least 423     500             unknown
Effective samples, gj504                   81,904/s         orbitize! OFTI, 10/s                   8,204
Effective samples, gj504                   81,904/s         orbitize! ensemble MCMC, at most 5.3/s at least 15,376
Effective samples, betapic                 156,655/s        orbitize! tempered MCMC, at most 88/s  at least 1,780   500             yes
Effective samples, betapic                 156,655/s        orbitize! ensemble MCMC, at most 6.8/s at least 23,108
Effective samples, betapic                 156,655/s        orbitize! OFTI, at most 0.2/s          at least 800,422
Effective samples, hd4747                  134,815/s        orbitize! tempered MCMC, at most 120/s at least 1,127   500             yes
Effective samples, hd4747                  134,815/s        orbitize! ensemble MCMC, at most 5.5/s at least 24,692
Kepler's equation, one core                5.23 ns          kepler.py, 83.8 ns                     16               15              yes
Fixed grid of 100 cells a side, lucy       0.41 s           NumPy, 1.5 s                           3.66             10              NO
Two threads, default fit, hip111170        0.24 s           one thread, 0.414 s                    1.72             1.7             yes
Two threads, narrow range, hip111170       0.224 s          one thread, 0.295 s                    1.32             1.7             NO
Two threads, long fit, hip111170           1.26 s           one thread, 2.07 s                     1.64             1.7             NO
Effective samples from 60 seeds, gl765     7,792 to 13,924  reported, 10,405                       0.75 to 1.34     1 (over 0.62)   yes
Effective samples from 60 seeds, hip111170 7,868 to 10,748  reported, 10,410                       0.76 to 1.03     1 (over 0.62)   yes
Effective samples from 49 seeds, gj504     10,836 to 11,529 reported, 11,322                       0.96 to 1.02     1 (over 0.59)   yes
Effective samples from 57 seeds, betapic   11,676 to 17,661 reported, 13,389                       0.87 to 1.32     1 (over 0.61)   yes
Effective samples from 60 seeds, hd4747    7,836 to 10,344  reported, 10,398                       0.75 to 0.99     1 (over 0.62)   yes
Time, 1,000 rows                           0.193 s          100 rows, 0.0891 s                     2.16             at most 10      yes
Peak memory, 1,000 rows                    217 MB           100 rows, 222 MB                       -5 MB            at most +21 MB  yes
Time, 10,000 rows                          1.17 s           1,000 rows, 0.193 s                    6.09             at most 10      yes
Peak memory, 10,000 rows                   218 MB           1,000 rows, 217 MB                     +1 MB            at most +29 MB  yes
Time, 100,000 rows                         10.8 s           10,000 rows, 1.17 s                    9.16             at most 10      yes
Peak memory, 100,000 rows                  247 MB           10,000 rows, 218 MB                    +29 MB           at most +106 MB yes
First fit with an empty cache, lucy        13 s             a later process, 0.799 s               12.2 s more      20 s, announced yes
Peak memory, default fit, lucy             227 MB
Peak memory, fixed grid, lucy              286 MB
========================================== ================ ====================================== ================ =============== =======

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.11.7, astrobinorb 0.1.0, numpy 2.4.6, numba 0.68.1, astropy 8.0.3, emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7.
