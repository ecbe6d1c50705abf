.. table:: Coverage in 200 trials of each (version 0.3.0)

   ========================  ===============================================================  =======  =======  ===========================
   Effect                    Stars                                                            1 sigma  2 sigma  2 sigma, worst quantity
   ========================  ===============================================================  =======  =======  ===========================
   ``apsidal_motion``        Up to 20 deg/yr, in 30 double-lined spectra                      0.670    0.956    0.930 (``period``)
   ``clock_apsidal_motion``  10 to 40 deg/yr in 50 minima, with a third body                  0.689    0.951    0.930 (``K1``)
   ``eclipsing``             50 minima of the pair, and 15 double-lined spectra               0.703    0.938    0.930 (``omega``)
   ``period_rate``           Up to 3 s/yr, in 30 double-lined spectra                         0.714    0.957    0.940 (``period_rate``)
   ``light_time``            Outer periods of 2 to 6 years, in 45 double-lined spectra        0.674    0.969    0.960 (``inner_K1``)
   ``calibration``           Two cameras that differ by 1% and 1°, in 30 positions            0.703    0.964    0.950 (``north_angle_new``)
   ``regress``               One planet of 3 to 8 m/s and a magnetic cycle, in 70 velocities  0.638    0.947    0.910 (``K1``)
   ========================  ===============================================================  =======  =======  ===========================
