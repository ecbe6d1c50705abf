.. table:: Timings: 0 of 300 true periods got under 0.001 of the probability (commit ``d7c1839``)

   ====================  =====  ========  ========  ============
   Quantity              Stars  In 68.3%  In 95.4%  Uniformity p
   ====================  =====  ========  ========  ============
   ``period``            300    0.700     0.977     0.16
   ``eccentricity``      300    0.670     0.967     0.77
   ``a1_sini``           300    0.713     0.957     0.44
   ``mass_function``     300    0.683     0.957     0.22
   ``omega1``            300    0.700     0.950     0.19
   ``t_periastron``      300    0.730     0.967     0.63
   ``clock_epoch``       300    0.697     0.953     0.63
   ``clock_period``      300    0.667     0.950     0.44
   ``period_change``     150    0.687     0.960     0.49
   ``secondary_offset``  300    0.673     0.967     0.41
   ====================  =====  ========  ========  ============
