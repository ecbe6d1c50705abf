.. table:: Coverage, and Kolmogorov-Smirnov tests of the ranks, in 200 blind fits (version 0.3.0)

   =============  ========================  ====  =======  =======  =======
   System         Quantity                  Fits  1 sigma  2 sigma  p-value
   =============  ========================  ====  =======  =======  =======
   Quadruple      ``mass_Aa``               200   0.685    0.965    0.88
   Quadruple      ``mass_Ab``               200   0.675    0.960    0.72
   Quadruple      ``mass_Ba``               200   0.675    0.940    0.72
   Quadruple      ``mass_Bb``               200   0.680    0.930    0.99
   Quadruple      ``parallax``              200   0.645    0.940    0.85
   Quadruple      ``A_period``              200   0.705    0.965    0.84
   Quadruple      ``A_eccentricity``        200   0.680    0.950    0.7
   Quadruple      ``B_period``              200   0.725    0.950    0.45
   Quadruple      ``B_eccentricity``        200   0.690    0.940    0.98
   Quadruple      ``AB_period``             200   0.695    0.945    0.12
   Quadruple      ``AB_eccentricity``       200   0.635    0.960    0.052
   Quadruple      ``A_mutual_inclination``  200   0.700    0.960    0.019
   Quadruple      ``B_mutual_inclination``  200   0.670    0.965    0.54
   Three planets  ``b_period``              200   0.750    0.965    0.65
   Three planets  ``b_eccentricity``        200   0.695    0.970    0.78
   Three planets  ``b_K1``                  200   0.615    0.955    0.73
   Three planets  ``c_period``              200   0.675    0.945    0.68
   Three planets  ``c_eccentricity``        200   0.670    0.950    0.088
   Three planets  ``c_K1``                  200   0.685    0.955    0.13
   Three planets  ``d_period``              200   0.620    0.950    0.31
   Three planets  ``d_eccentricity``        200   0.675    0.940    0.026
   Three planets  ``d_K1``                  200   0.715    0.970    0.0056
   =============  ========================  ====  =======  =======  =======
