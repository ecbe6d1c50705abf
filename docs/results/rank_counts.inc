.. table:: How the search fared

   ================================  ============  ============  ==============  ================  =================  ==================
   Number of                         Double-lined  Single-lined  Positions only  Eight velocities  Periastron caught  Offsets and jitter
   ================================  ============  ============  ==============  ================  =================  ==================
   Binaries                          400           400           400             400               400                400
   Failed fits                       0             0             0               0                 0                  0
   Fits with warnings                167           57            27              313               273                234
   Periods missed                    0             0             0               2                 0                  1
   Missed by a fault of the search   0             0             0               0                 0                  0
   Such faults with no warning       0             0             0               0                 0                  0
   Periods outside the 99% interval  7             5             2               6                 4                  7
   ================================  ============  ============  ==============  ================  =================  ==================
