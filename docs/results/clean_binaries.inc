.. table:: The verdicts on clean binaries (commit ``aa66fed``)

   ======  ============  ==============
   Single  Acceleration  Left for a fit
   ======  ============  ==============
   300     34            666
   ======  ============  ==============
