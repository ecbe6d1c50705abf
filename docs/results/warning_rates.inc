.. table:: Default fits that warn, of 100 on correct data (version 0.3.0)

   =========================================  ======  ======  ========================================================================================
   Data                                       Warned  Failed  Codes
   =========================================  ======  ======  ========================================================================================
   Positions                                  0       0       --
   One star                                   1       0       ``poor_fit`` 1
   Both stars                                 0       0       --
   Positions, one star                        1       0       ``blended_lines`` 1
   Positions, both stars                      0       0       --
   Relative velocities                        1       0       ``poor_fit`` 1
   Positions, relative velocities             0       0       --
   Covariances                                0       0       --
   Scans                                      0       0       --
   Scans, one star                            1       0       ``blended_lines`` 1
   Scans, positions                           0       0       --
   Scans, positions, both stars               100     0       ``partly_resolved`` 100, ``missing_effect`` 1
   Catalogue orbit                            0       0       --
   Catalogue orbit, both stars                0       0       --
   Catalogue's single-lined orbit, positions  0       0       --
   Accelerations, one star                    16      0       ``prior_matters`` 14, ``unexplored`` 4, ``search_incomplete`` 2, ``several_solutions`` 2
   Timings                                    0       0       --
   Timings, one star                          0       0       --
   Timings, positions                         0       0       --
   Timings, scans                             1       0       ``strained_ties`` 1
   Triple, timings                            0       0       --
   Triple, one star                           2       0       ``poor_fit`` 2, ``search_incomplete`` 1, ``shorter_period`` 1, ``no_second_orbit`` 1
   Triple, positions                          0       0       --
   Triple, positions, all stars               0       0       --
   Triple, relative velocities                0       0       --
   Triple, covariances                        1       0       ``strained_ties`` 1
   Triple, scans, one star                    0       0       --
   Triple, catalogue orbit, one star          0       0       --
   =========================================  ======  ======  ========================================================================================
