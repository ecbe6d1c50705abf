.. table:: How the search fared (commit ``b2883e4``)

   ==================================  ======
   Number of                           In 200
   ==================================  ======
   Triples with both periods found     200
   Triples whose fit failed            0
   Binaries that are given two orbits  0
   Binaries that are given a trend     0
   ==================================  ======
