.. table:: Recovery of the true period in hard campaigns (version 0.3.0)

   =================  =====  =============  ====  ==============  =================  ===========  =======
   Campaign           Stars  Most probable  Lost  Outside 99.99%  Warned incomplete  Median time  Longest
   =================  =====  =============  ====  ==============  =================  ===========  =======
   Scattered nights   150    147            0     0               1                  0.1 s        5 s
   A long gap         150    97             0     0               6                  0.1 s        7 s
   A few runs         150    114            0     0               14                 0.1 s        6 s
   Periastron caught  150    150            0     0               0                  0.1 s        0 s
   Close pairs        150    148            0     0               0                  0.0 s        2 s
   Flipped angles     150    129            0     2               0                  0.3 s        3 s
   =================  =====  =============  ====  ==============  =================  ===========  =======
