.. table:: Counts of trials, and the Kolmogorov-Smirnov p-value of their goodness-of-fit p-values (version 0.3.0)

   ==================================  ======  ======  =============  ================
   Data                                Failed  Warned  Period missed  p-values uniform
   ==================================  ======  ======  =============  ================
   Positions only                      0       2       0              0.48
   Single-lined with a parallax        0       2       0              0.3
   Two instruments, offset and jitter  0       4       0              1.7e-102
   Eight velocities                    0       392     0              2.8e-07
   ==================================  ======  ======  =============  ================
