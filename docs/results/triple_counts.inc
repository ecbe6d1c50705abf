.. table:: Recovery of triples, and false alarms (version 0.3.0)

   ==================================  ======
   Number of                           In 200
   ==================================  ======
   Triples with both periods found     200
   Triples whose fit failed            0
   Binaries that are given two orbits  0
   Binaries that are given a trend     0
   ==================================  ======
