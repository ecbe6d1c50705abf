.. table:: Recovery of the true period (version 0.3.0)

   ================================  ============  ============  ==============  ================  =================  ==================
   Number of                         Double-lined  Single-lined  Positions only  Eight velocities  Periastron caught  Offsets and jitter
   ================================  ============  ============  ==============  ================  =================  ==================
   Binaries                          400           400           400             400               400                400
   Failed fits                       0             0             0               0                 0                  0
   Fits with warnings                78            41            22              246               97                 142
   Periods missed                    0             0             0               1                 0                  2
   Missed by a fault of the search   0             0             0               0                 0                  0
   Such faults with no warning       0             0             0               0                 0                  0
   Periods outside the 99% interval  7             5             4               5                 3                  7
   ================================  ============  ============  ==============  ================  =================  ==================
