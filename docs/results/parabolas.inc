.. table:: Clocks with only a parabola (commit ``1d7aea1``)

   =============  =====
   Verdict        Stars
   =============  =====
   orbit          0
   period change  177
   steady clock   123
   =============  =====
