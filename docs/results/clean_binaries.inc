.. table:: The verdicts on clean binaries

   ======  ============  =====
   Single  Acceleration  Orbit
   ======  ============  =====
   304     30            666
   ======  ============  =====
