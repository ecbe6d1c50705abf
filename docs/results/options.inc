.. table:: Coverage of all the main quantities in 300 trials: ideally 0.683 and 0.954 (version 0.3.0)

   =======================================  ==============  ==============  =========================  ======  ======
   Option                                   1 sigma         2 sigma         Worst, in errors           Failed  Warned
   =======================================  ==============  ==============  =========================  ======  ======
   A slope                                  0.680 to 0.740  0.947 to 0.977  +2.1 (``t_node``)          0       1
   A curvature, with positions              0.657 to 0.717  0.930 to 0.973  -2.0 (``e_cos_omega1``)    0       2
   Inclination, double-lined                0.620 to 0.717  0.927 to 0.970  -2.3 (``omega``)           0       1
   Inclination, single-lined                0.633 to 0.713  0.937 to 0.983  +2.4 (``e_sin_omega1``)    0       3
   Inclination, with positions              0.647 to 0.740  0.930 to 0.977  +2.1 (``gamma``)           0       4
   Fixed inclination, positions only        0.633 to 0.707  0.947 to 0.970  -1.8 (``semimajor_axis``)  0       1
   An eclipse among the spectra             0.633 to 0.723  0.937 to 0.970  -1.8 (``K1``)              0       1
   An eclipse a century before the spectra  0.640 to 0.710  0.930 to 0.967  -2.0 (``K2``)              0       3
   Weights, or no errors                    0.630 to 0.720  0.927 to 0.970  -2.3 (``K2``)              0       1
   Errors three times too small             0.673 to 0.730  0.953 to 0.977  +1.8 (``t_node``)          0       4
   Geocentric epochs                        0.640 to 0.713  0.927 to 0.963  -2.3 (``K1``)              0       1
   =======================================  ==============  ==============  =========================  ======  ======
