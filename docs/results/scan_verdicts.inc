.. table:: The verdicts on simulated single stars (commit ``247fbd6``)

   ==============  ===========  ============  =====
   Errors          Single star  Acceleration  Orbit
   ==============  ===========  ============  =====
   As stated       399          1             0
   Twice as large  400          0             0
   ==============  ===========  ============  =====
