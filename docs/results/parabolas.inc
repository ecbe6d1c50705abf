.. table:: Clocks with only a parabola (version 0.3.0)

   =============  ================  ==============
   Verdict        Errors as stated  Twice as large
   =============  ================  ==============
   orbit          0                 0
   period change  129               0
   steady clock   71                1
   variable       0                 99
   =============  ================  ==============
