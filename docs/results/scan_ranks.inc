.. table:: Kolmogorov-Smirnov p-values, and counts (commit ``1b91322``)

   ===============================  =====  ===============  ==============
   Quantity                         Scans  With velocities  Nearly face-on
   ===============================  =====  ===============  ==============
   ``period``                       0.23   0.77             0.2
   ``eccentricity``                 0.46   0.9              0.25
   ``t_periastron``                 0.022  0.58             0.58
   ``omega``                        0.12   0.79             0.79
   ``node``                         0.33   0.74             0.39
   ``inclination``                  0.23   0.2              0.26
   ``photocentre_axis``             0.36   0.77             0.41
   ``parallax``                     0.36   0.75             0.87
   ``pm_ra_cosdec``                 0.89   0.84             0.97
   ``pm_dec``                       0.33   0.66             0.68
   ``astrometric_mass_function``    0.8    0.82             0.63
   ``gamma``                        --     0.49             0.25
   ``K1``                           --     0.34             0.33
   Binaries                         400    100              100
   Failed fits                      0      0                0
   Periods missed                   7      0                0
   Missed by a fault of the search  0      0                0
   ===============================  =====  ===============  ==============
