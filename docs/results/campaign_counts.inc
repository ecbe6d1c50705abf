.. table:: Counts of trials, and the Kolmogorov-Smirnov p-value of their goodness-of-fit p-values

   ==================================  ======  ======  =============  ================
   Data                                Failed  Warned  Period missed  p-values uniform
   ==================================  ======  ======  =============  ================
   Positions only                      0       0       0              0.8
   Single-lined with a parallax        0       0       0              0.96
   Two instruments, offset and jitter  0       0       0              1.4e-35
   Eight velocities                    0       128     0              0.039
   ==================================  ======  ======  =============  ================
