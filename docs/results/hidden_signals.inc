.. table:: What is said of a second orbit, in 100 trials of each kind (version 0.3.0)

   ================================================  ==============  =======  ===========  =================  ===============  ==========
   Beside the orbit                                  ``companions``  Nothing  Large noise  A possible period  A second period  Two orbits
   ================================================  ==============  =======  ===========  =================  ===============  ==========
   A jitter of 1 to 5 errors                         1               100      0            0                  0                0
   Spots of 1 to 5 errors                            1               98       0            2                  0                0
   Spots of 1 to 5 errors                            2               96       0            3                  0                1
   A jitter of one error, and a second orbit of ten  1               9        0            11                 80               0
   ================================================  ==============  =======  ===========  =================  ===============  ==========
