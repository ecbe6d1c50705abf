.. table:: Kolmogorov-Smirnov p-values, and counts (version 0.3.0)

   ===============================  =====  ===============  ==============
   Quantity                         Scans  With velocities  Nearly face-on
   ===============================  =====  ===============  ==============
   ``period``                       0.26   0.68             0.17
   ``eccentricity``                 0.68   0.8              0.31
   ``t_periastron``                 0.052  0.35             0.51
   ``omega``                        0.51   0.78             0.82
   ``node``                         0.095  0.46             0.81
   ``inclination``                  0.23   0.17             0.24
   ``photocentre_axis``             0.41   0.93             0.74
   ``parallax``                     0.31   0.8              0.74
   ``pm_ra_cosdec``                 0.95   0.66             0.95
   ``pm_dec``                       0.27   0.83             0.37
   ``astrometric_mass_function``    0.83   0.81             0.64
   ``gamma``                        --     0.46             0.21
   ``K1``                           --     0.41             0.4
   Binaries                         400    100              100
   Failed fits                      0      0                0
   Periods missed                   9      0                0
   Missed by a fault of the search  0      0                0
   ===============================  =====  ===============  ==============
