========================================== ================ ====================================== ================================
                                      Work             Ours                                 Beside                            Ratio
========================================== ================ ====================================== ================================
The command, gl765                         1.3 s            importing astropy, 0.958 s             1.36 times as long
The command, the first time                4.78 s           later, 1.3 s                           3.67 times as long
The command with a report                  3.87 s           without, 1.3 s                         2.97 times as long
Effective samples, gl765                   959,211/s        emcee, 12,892/s                        74.4 times as fast
Effective samples, hip111170               633,066/s        emcee, 5,990/s                         106 times as fast
Default fit, lucy                          0.0957 s         emcee, 0.66 s                          6.9 times as fast
Default fit, gl765                         0.0821 s         emcee, 0.776 s                         9.45 times as fast
Default fit, hip111170                     0.11 s           emcee, 1.67 s                          15.2 times as fast
Default fit, circular                      0.0679 s         emcee, 0.707 s                         10.4 times as fast
Default fit, eccentric                     0.0836 s         emcee, 1.11 s                          13.3 times as fast
Effective samples, gj504                   89,966/s         orbitize! tempered MCMC, 451/s         200 times as fast
Effective samples, gj504                   89,966/s         orbitize! OFTI, 18/s                   5,097 times as fast
Effective samples, gj504                   89,966/s         orbitize! ensemble MCMC, at most 5.3/s at least 16,821 times as fast
Effective samples, betapic                 213,315/s        orbitize! tempered MCMC, at most 137/s at least 1,553 times as fast
Effective samples, betapic                 213,315/s        orbitize! ensemble MCMC, at most 8.1/s at least 26,429 times as fast
Effective samples, betapic                 213,315/s        orbitize! OFTI, at most 0.2/s          at least 1,076,048 times as fast
Effective samples, hd4747                  247,216/s        orbitize! tempered MCMC, at most 202/s at least 1,225 times as fast
Effective samples, hd4747                  247,216/s        orbitize! ensemble MCMC, at most 5.5/s at least 45,135 times as fast
Default fit, bh3                           0.112 s          kepmodel on each CCD, 0.314 s          2.8 times as fast
Default fit, bh3                           0.112 s          kepmodel on transits, 0.216 s          1.92 times as fast
Kepler's equation, one core                1.83 ns          kepler.py, 58.2 ns                     31.7 times as fast
Each of 1,000 Gaia sources                 0.014 s          kepmodel, 0.22 s                       16 times as fast
Each of 10,000 Gaia sources                0.0094 s         kepmodel, 0.22 s                       22.9 times as fast
The same, any period                       0.011 s          kepmodel, 0.22 s                       20.1 times as fast
The reading process, each source           1.1 ms           the workers, 7.8 ms                    feeds 7 workers
Effective samples, 4 visits                573,509/s        harv, 2,172/s                          264 times as fast
1,000 samples, 4 visits                    0.018 s          harv's 1,000,000 trials, 0.35 s        19.5 times as fast
Each of a survey's 2,000 stars             0.026 s          harv, 1.1 s                            43.4 times as fast
Each of a survey's 2,000 stars             0.0257 s         2cedc38, 0.0315 s                      1.23 times as fast
The example, the first time                5.03 s           2cedc38, 5.08 s                        1.01 times as fast
Default fit, hd4747_hgca                   0.461 s          2cedc38, 0.642 s                       1.39 times as fast
Default fit, hd164922                      1.04 s           2cedc38, 2.18 s                        2.11 times as fast
Default fit, hip111805                     0.657 s          2cedc38, 1.49 s                        2.27 times as fast
Median campaign, clean                     0.0307 s         2cedc38, 0.0375 s                      1.22 times as fast
Median campaign, flipped_twins             0.84 s           2cedc38, 3.18 s                        3.79 times as fast
Median campaign, visual_history            0.599 s          2cedc38, 2.64 s                        4.42 times as fast
Median campaign, nightly_constant          0.834 s          2cedc38, 3.4 s                         4.08 times as fast
Median campaign, untidy_triple             1.49 s           2cedc38, 2.55 s                        1.71 times as fast
Median campaign, accelerations             0.196 s          2cedc38, 0.787 s                       4.01 times as fast
Slowest of 100, single_with_outliers       7.08 s           clean, 0.0296 s                        239 times as long
Slowest of 100, third_planet               5.3 s            clean, 0.0296 s                        179 times as long
Slowest of 100, untidy_triple              4.94 s           clean, 0.0296 s                        167 times as long
The same for the median of 50 cases        0.561 s          clean, 0.0296 s                        18.9 times as long
Robust fit, lucy                           0.255 s          ordinary, 0.0874 s                     2.92 times as long
Robust fit, gl765                          0.233 s          ordinary, 0.0704 s                     3.31 times as long
Default fit, the triple hip111805          0.698 s          hip111170, 0.112 s                     6.25 times as long
Automatic noise, lucy                      0.227 s          stated, 0.0862 s                       2.63 times as long
Automatic noise, gl765                     0.0813 s         stated, 0.0707 s                       1.15 times as long
Automatic noise, eccentric                 0.0996 s         stated, 0.0853 s                       1.17 times as long
Automatic noise, 10 untidy stars           1.1 to 5.9 times stated                                 2.42 times as long
Automatic noise, 2,000 rows                2.49 s           200 rows, 0.307 s                      8.12 times as long
Its peak memory                            271 MB           200 rows, 270 MB
Apsidal motion, lucy                       0.0988 s         a fixed orbit, 0.0796 s                1.24 times as long
Apsidal motion, gl765                      0.102 s          a fixed orbit, 0.071 s                 1.43 times as long
Apsidal motion, eccentric                  0.1 s            a fixed orbit, 0.0842 s                1.19 times as long
With the tests for effects, lucy           0.0818 s         without, 0.0795 s                      1.03 times as long
With the tests for effects, gl765          0.0712 s         without, 0.0683 s                      1.04 times as long
With the tests for effects, eccentric      0.0841 s         without, 0.0812 s                      1.04 times as long
With the tests for effects, bh3            0.114 s          without, 0.113 s                       1.02 times as long
With the tests for effects, hip111805      0.687 s          without, 0.677 s                       1.02 times as long
Effective samples from 60 seeds, gl765     9,188 to 11,658  reported, 11,116                       0.83 to 1.05
Effective samples from 60 seeds, hip111170 8,867 to 11,598  reported, 11,120                       0.80 to 1.04
Effective samples from 60 seeds, gj504     9,351 to 14,743  reported, 11,492                       0.81 to 1.28
Effective samples from 60 seeds, betapic   10,402 to 13,515 reported, 12,731                       0.82 to 1.06
Effective samples from 60 seeds, hd4747    8,989 to 13,206  reported, 10,439                       0.86 to 1.27
Time, 1,000 rows                           0.0921 s         100 rows, 0.046 s                      2 times as long
Peak memory, 1,000 rows                    251 MB           100 rows, 256 MB
Time, 10,000 rows                          0.466 s          1,000 rows, 0.0921 s                   5.06 times as long
Peak memory, 10,000 rows                   261 MB           1,000 rows, 251 MB
Time, 100,000 rows                         4.32 s           10,000 rows, 0.466 s                   9.28 times as long
Peak memory, 100,000 rows                  402 MB           10,000 rows, 261 MB
Peak memory, lucy                          259 MB
Peak memory, bh3                           265 MB
Peak memory, hip111805                     296 MB
========================================== ================ ====================================== ================================

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.12.1, astrobinorb 0.2.0, numpy 2.5.5, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9, harv 0.0.1, radvel 1.6.9.
