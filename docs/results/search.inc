.. table:: How the search fared on hard campaigns (commit ``20dc331``)

   =================  =====  ===========  ====  ==============  ===============  ===========  =======
   Campaign           Stars  Truth leads  Lost  Outside 99.99%  Said incomplete  Median time  Longest
   =================  =====  ===========  ====  ==============  ===============  ===========  =======
   Scattered nights   150    147          0     0               1                0.1 s        22 s
   A long gap         150    97           0     0               7                0.3 s        21 s
   A few runs         150    111          0     0               5                0.3 s        34 s
   Periastron caught  150    150          0     0               0                0.2 s        1 s
   Close pairs        150    148          0     0               0                0.1 s        3 s
   Flipped angles     150    129          0     2               0                2.4 s        7 s
   =================  =====  ===========  ====  ==============  ===============  ===========  =======
