========================================== ================ ====================================== ==============================
                                      Work             Ours                                 Beside                          Ratio
========================================== ================ ====================================== ==============================
The command, gl765                         1.47 s           importing astropy, 1.11 s              1.32 times as long
The command, the first time                5.63 s           later, 1.47 s                          3.84 times as long
The command with a report                  4.31 s           without, 1.47 s                        2.94 times as long
Effective samples, gl765                   1,015,746/s      emcee, 12,505/s                        81.2 times as fast
Effective samples, hip111170               651,218/s        emcee, 5,841/s                         111 times as fast
Default fit, lucy                          0.108 s          emcee, 0.729 s                         6.73 times as fast
Default fit, gl765                         0.0951 s         emcee, 0.8 s                           8.41 times as fast
Default fit, hip111170                     0.112 s          emcee, 1.71 s                          15.3 times as fast
Default fit, circular                      0.0797 s         emcee, 0.776 s                         9.73 times as fast
Default fit, eccentric                     0.0959 s         emcee, 1.13 s                          11.8 times as fast
Effective samples, gj504                   84,458/s         orbitize! tempered MCMC, 447/s         189 times as fast
Effective samples, gj504                   84,458/s         orbitize! OFTI, 16/s                   5,305 times as fast
Effective samples, gj504                   84,458/s         orbitize! ensemble MCMC, at most 5.3/s at least 15,802 times as fast
Effective samples, betapic                 195,110/s        orbitize! tempered MCMC, at most 118/s at least 1,659 times as fast
Effective samples, betapic                 195,110/s        orbitize! ensemble MCMC, at most 8/s   at least 24,446 times as fast
Effective samples, betapic                 195,110/s        orbitize! OFTI, at most 0.2/s          at least 984,461 times as fast
Effective samples, hd4747                  243,100/s        orbitize! tempered MCMC, at most 239/s at least 1,017 times as fast
Effective samples, hd4747                  243,100/s        orbitize! ensemble MCMC, at most 5.5/s at least 44,438 times as fast
Default fit, bh3                           0.125 s          kepmodel on each CCD, 0.331 s          2.65 times as fast
Default fit, bh3                           0.125 s          kepmodel on transits, 0.224 s          1.79 times as fast
Kepler's equation, one core                1.88 ns          kepler.py, 60.2 ns                     32 times as fast
Each of 1,000 Gaia sources                 0.014 s          kepmodel, 0.23 s                       16 times as fast
Each of 10,000 Gaia sources                0.0097 s         kepmodel, 0.23 s                       23.4 times as fast
The same, any period                       0.01 s           kepmodel, 0.23 s                       21.8 times as fast
The reading process, each source           1.2 ms           the workers, 8 ms                      feeds 7 workers
Effective samples, 4 visits                508,640/s        harv, 2,094/s                          243 times as fast
1,000 samples, 4 visits                    0.022 s          harv's 1,000,000 trials, 0.36 s        16.4 times as fast
Each of a survey's 2,000 stars             0.029 s          harv, 1.2 s                            40.6 times as fast
Each of a survey's 2,000 stars             0.029 s          release 0.2.1, 0.0362 s                1.25 times as fast
The example, the first time                4.89 s           release 0.2.1, 5.31 s                  1.08 times as fast
Default fit, hd4747_hgca                   0.5 s            release 0.2.1, 0.7 s                   1.4 times as fast
Default fit, hd164922                      1.01 s           release 0.2.1, 2.09 s                  2.07 times as fast
Default fit, hip111805                     0.657 s          release 0.2.1, 1.41 s                  2.14 times as fast
Median campaign, clean                     0.0315 s         release 0.2.1, 0.0351 s                1.11 times as fast
Median campaign, flipped_twins             0.785 s          release 0.2.1, 3.02 s                  3.85 times as fast
Median campaign, visual_history            0.576 s          release 0.2.1, 2.51 s                  4.37 times as fast
Median campaign, nightly_constant          0.776 s          release 0.2.1, 3.37 s                  4.34 times as fast
Median campaign, untidy_triple             1.3 s            release 0.2.1, 2.28 s                  1.76 times as fast
Median campaign, accelerations             0.213 s          release 0.2.1, 0.754 s                 3.54 times as fast
Slowest of 100, single_with_outliers       6.57 s           clean, 0.0333 s                        197 times as long
Slowest of 100, third_planet               5.61 s           clean, 0.0333 s                        168 times as long
Slowest of 100, untidy_triple              4.79 s           clean, 0.0333 s                        144 times as long
The same for the median of 50 cases        0.569 s          clean, 0.0333 s                        17.1 times as long
Robust fit, lucy                           0.252 s          ordinary, 0.0826 s                     3.05 times as long
Robust fit, gl765                          0.254 s          ordinary, 0.0656 s                     3.87 times as long
Default fit, the triple hip111805          0.69 s           hip111170, 0.104 s                     6.64 times as long
Automatic noise, lucy                      0.207 s          stated, 0.079 s                        2.62 times as long
Automatic noise, gl765                     0.0821 s         stated, 0.0669 s                       1.23 times as long
Automatic noise, eccentric                 0.0934 s         stated, 0.0809 s                       1.15 times as long
Automatic noise, 10 untidy stars           1.1 to 6.1 times stated                                 2.47 times as long
Automatic noise, 2,000 rows                2.44 s           200 rows, 0.286 s                      8.52 times as long
Its peak memory                            271 MB           200 rows, 270 MB
Apsidal motion, lucy                       0.0926 s         a fixed orbit, 0.0752 s                1.23 times as long
Apsidal motion, gl765                      0.0919 s         a fixed orbit, 0.062 s                 1.48 times as long
Apsidal motion, eccentric                  0.0907 s         a fixed orbit, 0.0745 s                1.22 times as long
With the tests for effects, lucy           0.0741 s         without, 0.0722 s                      1.03 times as long
With the tests for effects, gl765          0.0592 s         without, 0.0567 s                      1.04 times as long
With the tests for effects, eccentric      0.074 s          without, 0.0716 s                      1.03 times as long
With the tests for effects, bh3            0.0981 s         without, 0.0966 s                      1.02 times as long
With the tests for effects, hip111805      0.623 s          without, 0.613 s                       1.02 times as long
Effective samples from 60 seeds, gl765     9,188 to 11,658  reported, 11,116                       0.83 to 1.05
Effective samples from 60 seeds, hip111170 8,867 to 11,598  reported, 11,120                       0.80 to 1.04
Effective samples from 60 seeds, gj504     9,351 to 14,743  reported, 11,492                       0.81 to 1.28
Effective samples from 60 seeds, betapic   10,402 to 13,515 reported, 12,731                       0.82 to 1.06
Effective samples from 60 seeds, hd4747    8,989 to 13,206  reported, 10,439                       0.86 to 1.27
Time, 1,000 rows                           0.0807 s         100 rows, 0.0467 s                     1.73 times as long
Peak memory, 1,000 rows                    252 MB           100 rows, 256 MB
Time, 10,000 rows                          0.476 s          1,000 rows, 0.0807 s                   5.9 times as long
Peak memory, 10,000 rows                   262 MB           1,000 rows, 252 MB
Time, 100,000 rows                         4.28 s           10,000 rows, 0.476 s                   8.98 times as long
Peak memory, 100,000 rows                  397 MB           10,000 rows, 262 MB
Peak memory, lucy                          260 MB
Peak memory, bh3                           265 MB
Peak memory, hip111805                     301 MB
========================================== ================ ====================================== ==============================

Measured on 2 cores of AMD EPYC, under Linux x86_64,
with Python 3.12.1, astrobinorb 0.3.0, numpy 2.5.5, numba 0.68.1, astropy 8.0.3,
emcee 3.1.6, orbitize 3.4.0, kepler.py 0.0.7, kepmodel 1.0.9, harv 0.0.1, radvel 1.6.9.
