.. table:: Timings: 0 of 300 true periods got under 0.001 of the probability (version 0.3.0)

   ====================  =====  ========  ========  ============
   Quantity              Stars  In 68.3%  In 95.4%  Uniformity p
   ====================  =====  ========  ========  ============
   ``period``            300    0.710     0.973     0.097
   ``eccentricity``      300    0.673     0.967     0.97
   ``a1_sini``           300    0.703     0.960     0.32
   ``mass_function``     300    0.680     0.953     0.23
   ``omega1``            300    0.690     0.963     0.38
   ``t_periastron``      300    0.723     0.967     0.63
   ``clock_epoch``       300    0.690     0.953     0.66
   ``clock_period``      300    0.663     0.950     0.5
   ``period_change``     150    0.700     0.947     0.32
   ``secondary_offset``  300    0.673     0.967     0.51
   ====================  =====  ========  ========  ============
