.. table:: 1,000 stars with 3 to 12 velocities: 0 lost the true orbit, and 0 fell short of 1,000 samples (version 0.3.0)

   =================  ========  ========  ============
   Quantity           In 68.3%  In 95.4%  Uniformity p
   =================  ========  ========  ============
   ``period``         0.685     0.952     0.4
   ``eccentricity``   0.657     0.949     0.79
   ``K1``             0.684     0.960     0.55
   ``gamma``          0.681     0.952     0.78
   ``mass_function``  0.697     0.965     0.095
   =================  ========  ========  ============
