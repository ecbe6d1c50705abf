.. table:: 1,000 stars with 3 to 12 velocities: 0 lost the true orbit, and 0 fell short of 1,000 samples (commit ``0337046``)

   =================  ========  ========  ============
   Quantity           In 68.3%  In 95.4%  Uniformity p
   =================  ========  ========  ============
   ``period``         0.681     0.955     0.66
   ``eccentricity``   0.658     0.949     0.61
   ``K1``             0.686     0.961     0.68
   ``gamma``          0.683     0.950     0.83
   ``mass_function``  0.701     0.963     0.21
   =================  ========  ========  ============
