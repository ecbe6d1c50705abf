.. table:: Counts of trials, and the Kolmogorov-Smirnov p-value of their goodness-of-fit p-values (commit ``ba2d15d``)

   ==================================  ======  ======  =============  ================
   Data                                Failed  Warned  Period missed  p-values uniform
   ==================================  ======  ======  =============  ================
   Positions only                      0       1       0              0.42
   Single-lined with a parallax        0       0       0              0.31
   Two instruments, offset and jitter  0       0       0              2.7e-101
   Eight velocities                    0       401     1              6.8e-07
   ==================================  ======  ======  =============  ================
