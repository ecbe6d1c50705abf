.. table:: Clocks with only a parabola (commit ``247fbd6``)

   =============  =====
   Verdict        Stars
   =============  =====
   orbit          0
   period change  177
   steady clock   123
   =============  =====
