.. table:: What is said of a second orbit, in 100 trials of each kind (commit ``aa1d083``)

   ================================================  ==============  =======  =================  ===============  ==========
   Beside the orbit                                  ``companions``  Nothing  A possible period  A second period  Two orbits
   ================================================  ==============  =======  =================  ===============  ==========
   A jitter of 1 to 5 errors                         1               100      0                  0                0
   Spots of 1 to 5 errors                            1               98       2                  0                0
   Spots of 1 to 5 errors                            2               94       2                  0                4
   A jitter of one error, and a second orbit of ten  1               8        11                 81               0
   ================================================  ==============  =======  =================  ===============  ==========
