.. table:: Timings: 1 of 300 true periods got under 0.001 of the probability (commit ``1d7aea1``)

   ====================  =====  ========  ========  ============
   Quantity              Stars  In 68.3%  In 95.4%  Uniformity p
   ====================  =====  ========  ========  ============
   ``period``            300    0.697     0.977     0.094
   ``eccentricity``      300    0.677     0.973     0.89
   ``a1_sini``           300    0.710     0.967     0.43
   ``mass_function``     300    0.683     0.953     0.28
   ``omega1``            300    0.710     0.960     0.19
   ``t_periastron``      300    0.717     0.967     0.36
   ``clock_epoch``       300    0.690     0.953     0.78
   ``clock_period``      300    0.660     0.950     0.6
   ``period_change``     150    0.700     0.960     0.45
   ``secondary_offset``  300    0.670     0.963     0.27
   ====================  =====  ========  ========  ============
