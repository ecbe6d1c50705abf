.. table:: Coverage, and Kolmogorov-Smirnov tests of the ranks, in 300 fits of each (version 0.3.0)

   ================================  ====================  =======  =======  =======
   Data                              Quantity              1 sigma  2 sigma  p-value
   ================================  ====================  =======  =======  =======
   Absolute positions of one source  ``parallax``          0.720    0.983    0.014
   Absolute positions of one source  ``pm_dec``            0.707    0.953    0.22
   Absolute positions of one source  ``period``            0.677    0.977    0.59
   Absolute positions of one source  ``eccentricity``      0.697    0.970    0.95
   Absolute positions of one source  ``inclination``       0.640    0.930    0.074
   Absolute positions of one source  ``photocentre_axis``  0.697    0.953    0.58
   Absolute positions of both stars  ``parallax``          0.667    0.960    0.94
   Absolute positions of both stars  ``pm_dec``            0.727    0.950    0.07
   Absolute positions of both stars  ``period``            0.680    0.927    0.14
   Absolute positions of both stars  ``eccentricity``      0.660    0.950    0.23
   Absolute positions of both stars  ``inclination``       0.643    0.947    0.75
   Absolute positions of both stars  ``mass1``             0.653    0.967    0.96
   Absolute positions of both stars  ``mass2``             0.673    0.960    0.68
   Two rows of Gaia's catalogue      ``period``            0.710    0.940    0.6
   Two rows of Gaia's catalogue      ``eccentricity``      0.727    0.947    0.22
   Two rows of Gaia's catalogue      ``total_mass``        0.630    0.923    0.59
   Two rows of Gaia's catalogue      ``inclination``       0.707    0.973    0.83
   ================================  ====================  =======  =======  =======
