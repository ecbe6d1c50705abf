.. table:: A batch's verdicts on single stars (commit ``aa66fed``)

   ============  ======  ============  =====  ========  ===========================  ======
   Fault         Single  Acceleration  Orbit  Variable  Orbit, with the cause named  Failed
   ============  ======  ============  =====  ========  ===========================  ======
   Bad transits  167     0             0      0         0                            0
   A bad visit   167     0             0      0         0                            0
   A neighbour   160     0             0      0         7                            0
   None          4493    4             2      0         0                            0
   ============  ======  ============  =====  ========  ===========================  ======
