.. table:: A batch's verdicts on single stars (commit ``29e03ab``)

   ============  ======  ============  =====  ===========================  ======
   Fault         Single  Acceleration  Orbit  Orbit, with the cause named  Failed
   ============  ======  ============  =====  ===========================  ======
   Bad transits  167     0             0      0                            0
   A bad visit   149     1             1      16                           0
   A neighbour   161     0             0      6                            0
   None          4496    2             1      0                            0
   ============  ======  ============  =====  ===========================  ======
