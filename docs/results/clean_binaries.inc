.. table:: The verdicts on clean binaries (version 0.3.0)

   ======  ============  ==============
   Single  Acceleration  Left for a fit
   ======  ============  ==============
   300     34            666
   ======  ============  ==============
