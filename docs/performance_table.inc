========================================== ================ ====================================== ================ =============== =======
                                      Work             Ours                                 Beside            Ratio          Target     Met
========================================== ================ ====================================== ================ =============== =======
Effective samples, gl765                   279,800/s        emcee, 3,606/s                         77.6             50              yes
Effective samples, hip111170               194,180/s        emcee, 3,351/s                         57.9             50              yes
Default fit, lucy                          0.199 s          emcee, 1.57 s                          7.88             3               yes
Default fit, gl765                         0.211 s          emcee, 2.77 s                          13.1             3               yes
Default fit, hip111170                     0.296 s          emcee, 2.98 s                          10.1             3               yes
Default fit, circular                      0.188 s          emcee, 1.8 s                           9.56             3               yes
Default fit, eccentric                     0.197 s          emcee, 2.3 s                           11.7             3               yes
Effective samples, gj504                   70,619/s         orbitize! tempered MCMC, at most 163/s at least 432     500             unknown
Effective samples, gj504                   70,619/s         orbitize! OFTI, 8.9/s                  7,941
Effective samples, gj504                   70,619/s         orbitize! ensemble MCMC, at most 5.3/s at least 13,233
Effective samples, betapic                 95,971/s         orbitize! tempered MCMC, at most 69/s  at least 1,394   500             yes
Effective samples, betapic                 95,971/s         orbitize! ensemble MCMC, at most 6.8/s at least 14,023
Effective samples, betapic                 95,971/s         orbitize! OFTI, at most 0.2/s          at least 483,621
Effective samples, hd4747                  122,120/s        orbitize! tempered MCMC, at most 87/s  at least 1,409   500             yes
Effective samples, hd4747                  122,120/s        orbitize! ensemble MCMC, at most 5.4/s at least 22,656
Kepler's equation, one core                5.17 ns          kepler.py, 81.3 ns                     15.7             15              yes
Fixed grid of 100 cells a side, lucy       0.406 s          NumPy, 1.47 s                          3.62             10              NO
Two threads, default fit, hip111170        0.241 s          one thread, 0.394 s                    1.63             1.7             NO
Two threads, narrow range, hip111170       0.216 s          one thread, 0.282 s                    1.31             1.7             NO
Two threads, long fit, hip111170           1.37 s           one thread, 2.07 s                     1.51             1.7             NO
Effective samples from 60 seeds, gl765     7,802 to 13,903  reported, 10,405                       0.75 to 1.34     1 (over 0.62)   yes
Effective samples from 60 seeds, hip111170 7,865 to 10,731  reported, 10,410                       0.76 to 1.03     1 (over 0.62)   yes
Effective samples from 48 seeds, gj504     9,626 to 13,009  reported, 11,317                       0.85 to 1.15     1 (over 0.59)   yes
Effective samples from 58 seeds, betapic   11,917 to 17,407 reported, 13,387                       0.89 to 1.30     1 (over 0.62)   yes
Effective samples from 60 seeds, hd4747    7,835 to 10,324  reported, 10,398                       0.75 to 0.99     1 (over 0.62)   yes
Time, 1,000 rows                           0.221 s          100 rows, 0.114 s                      1.94             at most 10      yes
Peak memory, 1,000 rows                    217 MB           100 rows, 222 MB                       -5 MB            at most +21 MB  yes
Time, 10,000 rows                          1.38 s           1,000 rows, 0.221 s                    6.24             at most 10      yes
Peak memory, 10,000 rows                   217 MB           1,000 rows, 217 MB                     -0 MB            at most +29 MB  yes
Time, 100,000 rows                         28 s             10,000 rows, 1.38 s                    20.3             at most 10      NO
Peak memory, 100,000 rows                  244 MB           10,000 rows, 217 MB                    +27 MB           at most +106 MB yes
First fit with an empty cache, lucy        13.1 s           a later process, 0.819 s               12.2 s more      20 s, announced yes
Peak memory, default fit, lucy             226 MB
Peak memory, fixed grid, lucy              284 MB
========================================== ================ ====================================== ================ =============== =======

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.11.7, astrobinorb 0.1.0, numpy 2.4.6, numba 0.68.1, astropy 8.0.3, emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7.
