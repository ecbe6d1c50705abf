.. table:: The verdicts on clean binaries (commit ``29e03ab``)

   ======  ============  =====
   Single  Acceleration  Orbit
   ======  ============  =====
   304     30            666
   ======  ============  =====
