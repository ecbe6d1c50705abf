.. table:: Clocks with only a parabola (commit ``c288ad2``)

   =============  =====
   Verdict        Stars
   =============  =====
   orbit          0
   period change  177
   steady clock   123
   =============  =====
