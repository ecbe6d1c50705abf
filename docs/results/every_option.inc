.. table:: Coverage of all the main quantities in 100 trials: ideally 0.683 and 0.954 (version 0.3.0)

   ==============================================  ==============  ==============  ====================================  ======  ======
   Option, and data                                1 sigma         2 sigma         Worst, in errors                      Failed  Warned
   ==============================================  ==============  ==============  ====================================  ======  ======
   robust: relative velocities                     0.600 to 0.760  0.920 to 0.970  -1.8 (``K2``)                         0       100
   robust: scans                                   0.560 to 0.750  0.920 to 0.970  -2.6 (``astrometric_mass_function``)  0       100
   robust: scans, positions, both stars            0.600 to 0.740  0.930 to 0.990  -1.8 (``mass1``)                      0       100
   robust: catalogue orbit, both stars             0.620 to 0.770  0.910 to 0.990  -2.1 (``node``)                       0       100
   robust: accelerations, one star                 0.600 to 0.730  0.900 to 0.980  -2.6 (``omega``)                      0       100
   robust: triple, one star                        0.620 to 0.740  0.910 to 0.960  -2.1 (``gamma``)                      0       100
   robust: triple, positions, all stars            0.580 to 0.770  0.920 to 0.980  -2.2 (``outer_period``)               0       100
   jitter: relative velocities                     0.560 to 0.770  0.920 to 0.980  -2.6 (``t_periastron``)               0       22
   jitter: covariances                             0.640 to 0.760  0.910 to 0.990  -2.1 (``t_conjunction2``)             0       10
   jitter: triple, relative velocities             0.600 to 0.730  0.900 to 0.980  -2.6 (``inner_K2``)                   0       18
   error scale: relative velocities                0.600 to 0.710  0.900 to 0.980  -2.6 (``mass1_sin3i``)                0       0
   error scale: scans                              0.600 to 0.730  0.920 to 0.980  -1.8 (``photocentre_axis``)           0       0
   error scale: covariances                        0.550 to 0.720  0.910 to 0.980  -2.9 (``mass_ratio``)                 0       0
   t_conjunction: positions                        0.610 to 0.730  0.930 to 0.960  -1.6 (``eccentricity``)               0       0
   t_conjunction: scans                            0.590 to 0.750  0.920 to 0.990  -2.0 (``eccentricity``)               0       0
   t_conjunction: scans, one star                  0.620 to 0.780  0.910 to 0.990  -2.1 (``photocentre_axis``)           0       0
   t_conjunction: catalogue orbit                  0.610 to 0.760  0.940 to 0.980  +1.7 (``eccentricity``)               0       0
   t_conjunction: triple, positions                0.580 to 0.710  0.920 to 0.970  -2.2 (``outer_period``)               0       0
   t_conjunction: triple, relative velocities      0.620 to 0.700  0.920 to 0.980  -1.7 (``outer_eccentricity``)         0       0
   separate_gamma: relative velocities             0.610 to 0.740  0.910 to 0.980  -2.1 (``gamma``)                      0       0
   separate_gamma: triple, relative velocities     0.570 to 0.720  0.920 to 0.980  -2.4 (``inner_K2``)                   0       0
   compare_parallax: positions                     0.610 to 0.740  0.930 to 0.970  -1.6 (``eccentricity``)               0       2
   compare_parallax: scans                         0.630 to 0.710  0.910 to 0.970  -2.1 (``photocentre_axis``)           0       0
   compare_parallax: triple, positions, all stars  0.570 to 0.740  0.930 to 0.980  -2.4 (``outer_period``)               0       1
   circular: catalogue orbit                       0.640 to 0.730  0.930 to 0.970  -1.2 (``t_node``)                     0       0
   default: triple, covariances                    0.610 to 0.750  0.900 to 0.980  -2.6 (``inner_inclination``)          0       1
   ==============================================  ==============  ==============  ====================================  ======  ======
