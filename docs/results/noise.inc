.. table:: Coverage in 200 trials of each kind (commit ``4866545``)

   ==============================================================  ================  =======  =======  ========================
   Added to the stated errors                                      Share with terms  1 sigma  2 sigma  2 sigma, worst quantity
   ==============================================================  ================  =======  =======  ========================
   Nothing                                                         0.045             0.697    0.958    0.950 (``eccentricity``)
   A jitter of 0.3 to 2 errors                                     0.495             0.653    0.923    0.915 (``period``)
   A scale for each instrument, a jitter for each star             1.000             0.631    0.921    0.910 (``period``)
   Swapped spectra and two outliers                                1.000             0.701    0.964    0.950 (``K2``)
   Nightly zero points of 0.5 to 5 errors                          0.910             0.630    0.915    0.890 (``K1``)
   A damped oscillation of 1 to 5 errors                           0.995             0.645    0.935    0.920 (``K1``)
   Spots that cross the disc and fade: no kernel of the fit's      1.000             0.645    0.915    0.890 (``K1``)
   A third star's drift of 1 to 300 errors                         0.905             0.675    0.945    0.920 (``period``)
   A changing scale, flips and outliers in 150 years of positions  1.000             0.667    0.952    0.940 (``eccentricity``)
   Offsets of 0.5 to 3 errors in each visit of Gaia                0.970             0.676    0.943    0.930 (``period``)
   An acceleration of 0.02 to 2 mas/yr² in scans                   0.985             0.711    0.954    0.930 (``parallax``)
   ==============================================================  ================  =======  =======  ========================
