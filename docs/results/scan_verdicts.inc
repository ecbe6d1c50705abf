.. table:: The verdicts on simulated single stars (version 0.3.0)

   ==============  ===========  ============  ========  =====
   Errors          Single star  Acceleration  Variable  Orbit
   ==============  ===========  ============  ========  =====
   As stated       399          1             0         0
   Twice as large  400          0             0         0
   ==============  ===========  ============  ========  =====
