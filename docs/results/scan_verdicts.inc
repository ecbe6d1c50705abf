.. table:: The verdicts on simulated single stars (commit ``aa66fed``)

   ==============  ===========  ============  ========  =====
   Errors          Single star  Acceleration  Variable  Orbit
   ==============  ===========  ============  ========  =====
   As stated       399          1             0         0
   Twice as large  400          0             0         0
   ==============  ===========  ============  ========  =====
