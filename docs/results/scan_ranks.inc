.. table:: Kolmogorov-Smirnov p-values, and counts (commit ``aa66fed``)

   ===============================  =====  ===============  ==============
   Quantity                         Scans  With velocities  Nearly face-on
   ===============================  =====  ===============  ==============
   ``period``                       0.2    0.58             0.27
   ``eccentricity``                 0.55   0.87             0.28
   ``t_periastron``                 0.029  0.63             0.93
   ``omega``                        0.18   0.86             0.88
   ``node``                         0.37   0.74             0.93
   ``inclination``                  0.24   0.21             0.28
   ``photocentre_axis``             0.36   0.9              0.52
   ``parallax``                     0.42   0.74             0.84
   ``pm_ra_cosdec``                 0.92   0.86             0.97
   ``pm_dec``                       0.29   0.74             0.5
   ``astrometric_mass_function``    0.77   0.58             0.57
   ``gamma``                        --     0.47             0.33
   ``K1``                           --     0.31             0.28
   Binaries                         400    100              100
   Failed fits                      0      0                0
   Periods missed                   7      0                0
   Missed by a fault of the search  0      0                0
   ===============================  =====  ===============  ==============
