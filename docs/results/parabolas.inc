.. table:: Clocks with only a parabola

   =============  =====
   Verdict        Stars
   =============  =====
   orbit          0
   period change  177
   steady clock   123
   =============  =====
