.. table:: Default fits that warn, of 100 on correct data (commit ``14e0efe``)

   ==============================  ======  ======  ===============================================================================================================
   Data                            Warned  Failed  Codes
   ==============================  ======  ======  ===============================================================================================================
   Positions                       0       0       --
   One star                        1       0       ``poor_fit`` 1
   Both stars                      0       0       --
   Positions, one star             0       0       --
   Positions, both stars           0       0       --
   Relative velocities             1       0       ``poor_fit`` 1
   Positions, relative velocities  0       0       --
   Covariances                     0       0       --
   Scans                           0       0       --
   Scans, one star                 0       0       --
   Scans, positions                0       0       --
   Scans, positions, both stars    4       0       ``negative_flux_ratio`` 4
   Catalogue orbit                 0       0       --
   Catalogue orbit, both stars     1       0       ``negative_flux_ratio`` 1
   Accelerations, one star         17      0       ``prior_matters`` 13, ``unexplored`` 3, ``too_few_samples`` 3, ``search_incomplete`` 2, ``several_solutions`` 1
   Triple, one star                2       0       ``poor_fit`` 2, ``search_incomplete`` 1, ``shorter_period`` 1, ``no_second_orbit`` 1
   Triple, positions               0       0       --
   Triple, positions, all stars    0       0       --
   Triple, relative velocities     0       0       --
   Triple, covariances             1       0       ``strained_ties`` 1
   Triple, scans, one star         0       0       --
   ==============================  ======  ======  ===============================================================================================================
