.. table:: Timings: 0 of 300 true periods got under 0.001 of the probability (commit ``388adb2``)

   ====================  =====  ========  ========  ============
   Quantity              Stars  In 68.3%  In 95.4%  Uniformity p
   ====================  =====  ========  ========  ============
   ``period``            300    0.700     0.977     0.07
   ``eccentricity``      300    0.670     0.967     0.9
   ``a1_sini``           300    0.710     0.970     0.57
   ``mass_function``     300    0.680     0.960     0.23
   ``omega1``            300    0.710     0.960     0.53
   ``t_periastron``      300    0.730     0.967     0.62
   ``clock_epoch``       300    0.693     0.953     0.71
   ``clock_period``      300    0.660     0.950     0.45
   ``period_change``     150    0.693     0.960     0.45
   ``secondary_offset``  300    0.663     0.963     0.42
   ====================  =====  ========  ========  ============
