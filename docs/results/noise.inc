.. table:: Coverage in 200 trials of each kind (version 0.3.0)

   ==============================================================  ================  =======  =======  ========================
   Added to the stated errors                                      Share with terms  1 sigma  2 sigma  2 sigma, worst quantity
   ==============================================================  ================  =======  =======  ========================
   Nothing                                                         0.035             0.688    0.953    0.950 (``eccentricity``)
   A jitter of 0.3 to 2 errors                                     0.495             0.653    0.927    0.920 (``period``)
   A scale for each instrument, a jitter for each star             1.000             0.626    0.916    0.900 (``eccentricity``)
   Swapped spectra and two outliers                                1.000             0.698    0.960    0.950 (``K2``)
   Nightly zero points of 0.5 to 5 errors                          0.910             0.645    0.925    0.910 (``K1``)
   A damped oscillation of 1 to 5 errors                           0.995             0.657    0.928    0.910 (``eccentricity``)
   Spots that cross the disc and fade: no kernel of the fit's      1.000             0.643    0.907    0.885 (``K1``)
   A third star's drift of 1 to 300 errors                         0.860             0.663    0.942    0.915 (``period``)
   A changing scale, flips and outliers in 150 years of positions  1.000             0.667    0.955    0.945 (``period``)
   Offsets of 0.5 to 3 errors in each visit of Gaia                0.970             0.676    0.951    0.935 (``period``)
   An acceleration of 0.02 to 2 mas/yr² in scans                   0.905             0.704    0.950    0.940 (``parallax``)
   ==============================================================  ================  =======  =======  ========================
