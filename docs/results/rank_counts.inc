.. table:: How the search fared

   ================================  ============  ============  ==============  ================
   Number of                         Double-lined  Single-lined  Positions only  Eight velocities
   ================================  ============  ============  ==============  ================
   Binaries                          400           400           400             400
   Failed fits                       0             0             0               0
   Fits with warnings                161           67            21              328
   Periods missed                    0             0             0               3
   Missed by a fault of the search   0             0             0               0
   Such faults with no warning       0             0             0               0
   Periods outside the 99% interval  6             1             6               5
   ================================  ============  ============  ==============  ================
