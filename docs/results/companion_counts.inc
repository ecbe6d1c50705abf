.. table:: How many companions are counted (version 0.3.0)

   ================================================  =====  =======  =====  ========
   Noise                                             Stars  Too few  Right  Too many
   ================================================  =====  =======  =====  ========
   Jitter of 0.3 to 3 errors                         100    15       85     0
   Quasi-periodic Gaussian process of 1 to 3 errors  100    29       69     2
   ================================================  =====  =======  =====  ========
