.. table:: Kolmogorov-Smirnov p-values, and counts (commit ``c288ad2``)

   ===============================  =====  ===============  ==============
   Quantity                         Scans  With velocities  Nearly face-on
   ===============================  =====  ===============  ==============
   ``period``                       0.3    0.58             0.11
   ``eccentricity``                 0.59   0.85             0.28
   ``t_periastron``                 0.26   0.77             0.87
   ``omega``                        0.2    0.78             0.87
   ``node``                         0.18   0.74             0.62
   ``inclination``                  0.18   0.18             0.28
   ``photocentre_axis``             0.4    0.9              0.6
   ``parallax``                     0.39   0.72             0.91
   ``pm_ra_cosdec``                 0.91   0.86             0.97
   ``pm_dec``                       0.29   0.75             0.5
   ``astrometric_mass_function``    0.68   0.58             0.49
   ``gamma``                        --     0.47             0.28
   ``K1``                           --     0.36             0.24
   Binaries                         400    100              100
   Failed fits                      0      0                0
   Periods missed                   5      0                0
   Missed by a fault of the search  0      0                0
   ===============================  =====  ===============  ==============
