.. table:: Real stars (version 0.3.0)

   ===================  ==========================  =================  ================  ============  =====================================
   Star                 Quantity                    Ours               Published         Errors apart  By
   ===================  ==========================  =================  ================  ============  =====================================
   GJ 765.2             ``parallax`` (mas)          35.5 ± 2.2         31                2.0           Balega et al. 2007, A&A 464, 635
   Gaia BH3             ``period`` (d)              4220 ± 100         4253.1 ± 98.5     0.3           Gaia Collaboration 2024, A&A 686, L2
   Gaia BH3             ``eccentricity``            0.7277 ± 0.0051    0.7291 ± 0.0048   0.2           the same
   Gaia BH3             ``mass2`` (solMass)         32.91 ± 0.55       32.7 ± 0.82       0.2           the same
   Gaia BH1             ``period`` (d)              185.409 ± 0.065    185.59 ± 0.05     2.2           El-Badry et al. 2023, MNRAS 518, 1057
   Gaia BH1             ``inclination`` (deg)       124.85 ± 0.54      126.6 ± 0.4       2.6           the same
   Gaia BH1             ``mass2`` (solMass)         9.00 ± 0.23        9.62 ± 0.18       2.1           the same
   Gaia-4               ``period`` (d)              578.3 ± 3.6        571.3 ± 1.4       1.8           Stefánsson et al. 2025, AJ 169, 107
   Gaia-4               ``omega1`` (deg)            213.3 ± 9.4        180.3 ± 5         3.1           the same
   Gaia-4               ``mass2`` (jupiterMass)     10.83 ± 0.54       11.8 ± 0.7        1.1           the same
   HIP 1349             ``photocentre_axis`` (mas)  20.34 ± 0.97       19.94             0.4           ESA 1997, SP-1200
   HIP 1349             ``inclination`` (deg)       79.7 ± 2.2         80.5              0.4           the same
   HIP 111805 (warns)   ``inner_period`` (yr)       1.50065 ± 0.00051  1.50119 ± 0.0004  0.8           Tokovinin & Latham 2017, ApJ 838, 54
   HIP 111805 (warns)   ``outer_period`` (yr)       29.970 ± 0.040     30.127 ± 0.031    3.1           the same
   HIP 111805 (warns)   ``outer_eccentricity``      0.3220 ± 0.0047    0.324 ± 0.004     0.3           the same
   ζ Aquarii (warns)    ``inner_period`` (yr)       25.976 ± 0.084     25.95 ± 0.05      0.3           Tokovinin 2016, ApJ 831, 151
   ζ Aquarii (warns)    ``outer_period`` (yr)       536 ± 55           540 ± 15          0.1           the same
   HD 164922 (warns)    ``inner_period`` (d)        75.757 ± 0.056     75.765 ± 0.057    0.1           Fulton et al. 2016, ApJ 830, 46
   HD 164922 (warns)    ``inner_K1`` (m/s)          2.35 ± 0.30        2.22 ± 0.3        0.3           the same
   HD 164922 (warns)    ``outer_period`` (d)        1201.0 ± 5.2       1201.1 ± 5.5      0.0           the same
   HD 164922 (warns)    ``outer_K1`` (m/s)          7.02 ± 0.32        7.15 ± 0.31       0.3           the same
   KIC 11754974         ``period`` (d)              343.19 ± 0.50      343.24 ± 0.5      0.1           Murphy et al. 2018, MNRAS 474, 4322
   KIC 11754974         ``a1_sini`` (lsec)          131.1 ± 1.2        131.1 ± 1.2       0.0           the same
   KIC 5705575 (warns)  ``period`` (d)              542.3 ± 2.0        537.7 ± 0.9       2.1           Murphy et al. 2018, MNRAS 474, 4322
   KIC 5705575 (warns)  ``a1_sini`` (lsec)          166.9 ± 2.9        165.2 ± 1.4       0.5           the same
   WR 140 (warns)       ``period`` (d)              2896.75 ± 0.60     2895              2.9           Thomas et al. 2021, MNRAS 504, 5221
   WR 140 (warns)       ``eccentricity``            0.8930 ± 0.0024    0.8993            2.6           the same
   ===================  ==========================  =================  ================  ============  =====================================
