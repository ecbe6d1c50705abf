.. table:: A batch's verdicts on single stars (version 0.3.0)

   ============  ======  ============  =====  ========  ===========================  ======
   Fault         Single  Acceleration  Orbit  Variable  Orbit, with the cause named  Failed
   ============  ======  ============  =====  ========  ===========================  ======
   Bad transits  167     0             0      0         0                            0
   A bad visit   167     0             0      0         0                            0
   A neighbour   160     0             0      0         7                            0
   None          4493    4             2      0         0                            0
   ============  ======  ============  =====  ========  ===========================  ======
