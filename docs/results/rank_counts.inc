.. table:: How the search fared

   ================================  ============  ============  ==============  ================
   Number of                         Double-lined  Single-lined  Positions only  Eight velocities
   ================================  ============  ============  ==============  ================
   Binaries                          400           400           400             400
   Failed fits                       0             0             0               0
   Fits with warnings                39            41            21              327
   Periods missed                    0             0             0               5
   Missed by a fault of the search   0             0             0               1
   Such faults with no warning       0             0             0               0
   Periods outside the 99% interval  5             1             3               5
   ================================  ============  ============  ==============  ================
