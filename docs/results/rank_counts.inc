.. table:: How the search fared (commit ``247fbd6``)

   ================================  ============  ============  ==============  ================  =================  ==================
   Number of                         Double-lined  Single-lined  Positions only  Eight velocities  Periastron caught  Offsets and jitter
   ================================  ============  ============  ==============  ================  =================  ==================
   Binaries                          400           400           400             400               400                400
   Failed fits                       0             0             0               0                 0                  0
   Fits with warnings                75            40            21              246               97                 143
   Periods missed                    0             0             0               1                 0                  1
   Missed by a fault of the search   0             0             0               0                 0                  0
   Such faults with no warning       0             0             0               0                 0                  0
   Periods outside the 99% interval  7             7             3               5                 4                  5
   ================================  ============  ============  ==============  ================  =================  ==================
