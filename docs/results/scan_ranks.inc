.. table:: Kolmogorov-Smirnov p-values, and counts

   ===============================  =====  ===============  ==============
   Quantity                         Scans  With velocities  Nearly face-on
   ===============================  =====  ===============  ==============
   ``period``                       0.19   0.75             0.25
   ``eccentricity``                 0.65   0.7              0.34
   ``t_periastron``                 0.14   0.58             0.61
   ``omega``                        0.33   0.92             0.78
   ``node``                         0.25   0.74             0.45
   ``inclination``                  0.3    0.18             0.25
   ``photocentre_axis``             0.34   0.85             0.72
   ``parallax``                     0.47   0.79             0.66
   ``pm_ra_cosdec``                 0.96   0.84             0.97
   ``pm_dec``                       0.44   0.69             0.68
   ``astrometric_mass_function``    0.81   0.88             0.57
   ``gamma``                        --     0.55             0.11
   ``K1``                           --     0.34             0.47
   Binaries                         400    100              100
   Failed fits                      0      0                0
   Periods missed                   6      0                0
   Missed by a fault of the search  0      0                0
   ===============================  =====  ===============  ==============
