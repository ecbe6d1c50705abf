.. table:: How the search fared (commit ``1b91322``)

   ================================  ============  ============  ==============  ================  =================  ==================
   Number of                         Double-lined  Single-lined  Positions only  Eight velocities  Periastron caught  Offsets and jitter
   ================================  ============  ============  ==============  ================  =================  ==================
   Binaries                          400           400           400             400               400                400
   Failed fits                       0             0             0               0                 0                  0
   Fits with warnings                169           58            28              312               274                233
   Periods missed                    0             0             0               2                 0                  2
   Missed by a fault of the search   0             0             0               0                 0                  0
   Such faults with no warning       0             0             0               0                 0                  0
   Periods outside the 99% interval  7             8             3               7                 5                  7
   ================================  ============  ============  ==============  ================  =================  ==================
