.. table:: Counts of trials, and the Kolmogorov-Smirnov p-value of their goodness-of-fit p-values

   ==================================  ======  ======  =============  ================
   Data                                Failed  Warned  Period missed  p-values uniform
   ==================================  ======  ======  =============  ================
   Positions only                      0       0       0              0.81
   Single-lined with a parallax        0       0       0              0.95
   Two instruments, offset and jitter  0       0       0              9.5e-33
   Eight velocities                    0       124     0              0.019
   ==================================  ======  ======  =============  ================
