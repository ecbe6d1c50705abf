.. table:: Coverage of all the main quantities in 300 trials: ideally 0.683 and 0.954 (commit ``67b0571``)

   =======================================  ==============  ==============  ==========================  ======  ======
   Option                                   1 sigma         2 sigma         Worst, in errors            Failed  Warned
   =======================================  ==============  ==============  ==========================  ======  ======
   A slope                                  0.660 to 0.747  0.940 to 0.983  +2.4 (``t_node``)           0       1
   A curvature, with positions              0.653 to 0.730  0.930 to 0.973  -2.0 (``e_cos_omega1``)     0       0
   Inclination, double-lined                0.623 to 0.727  0.930 to 0.970  -2.2 (``omega``)            0       0
   Inclination, single-lined                0.637 to 0.717  0.933 to 0.977  +1.8 (``t_node``)           0       0
   Inclination, with positions              0.637 to 0.747  0.930 to 0.970  +2.4 (``gamma``)            0       0
   Fixed inclination, positions only        0.620 to 0.710  0.937 to 0.967  -2.3 (``semimajor_axis``)   0       0
   An eclipse among the spectra             0.643 to 0.713  0.937 to 0.970  -1.5 (``K2``)               0       0
   An eclipse a century before the spectra  0.637 to 0.710  0.923 to 0.970  -2.6 (``a2_sini``)          0       2
   Weights, or no errors                    0.630 to 0.717  0.933 to 0.967  -2.0 (``rv1_error_scale``)  0       0
   Errors three times too small             0.670 to 0.733  0.950 to 0.977  +1.9 (``t_node``)           0       0
   Geocentric epochs                        0.640 to 0.707  0.930 to 0.960  -2.0 (``K1``)               0       1
   =======================================  ==============  ==============  ==========================  ======  ======
