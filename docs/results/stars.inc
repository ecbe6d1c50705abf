.. table:: Real stars

   ==================  ==========================  =================  ================  ============  =====================================
   Star                Quantity                    Ours               Published         Errors apart  By
   ==================  ==========================  =================  ================  ============  =====================================
   GJ 765.2            ``parallax`` (mas)          35.5 ± 2.2         31                2.1           Balega et al. 2007, A&A 464, 635
   Gaia BH3 (warns)    ``period`` (d)              4210 ± 85          4253.1 ± 98.5     0.3           Gaia Collaboration 2024, A&A 686, L2
   Gaia BH3 (warns)    ``eccentricity``            0.7270 ± 0.0043    0.7291 ± 0.0048   0.3           the same
   Gaia BH3 (warns)    ``mass2`` (solMass)         33.11 ± 0.46       32.7 ± 0.82       0.4           the same
   Gaia BH1            ``period`` (d)              185.409 ± 0.065    185.59 ± 0.05     2.2           El-Badry et al. 2023, MNRAS 518, 1057
   Gaia BH1            ``inclination`` (deg)       124.86 ± 0.55      126.6 ± 0.4       2.6           the same
   Gaia BH1            ``mass2`` (solMass)         9.00 ± 0.23        9.62 ± 0.18       2.1           the same
   Gaia-4              ``period`` (d)              578.3 ± 3.7        571.3 ± 1.4       1.8           Stefánsson et al. 2025, AJ 169, 107
   Gaia-4              ``omega1`` (deg)            213.4 ± 9.5        180.3 ± 5         3.1           the same
   Gaia-4              ``mass2`` (jupiterMass)     10.82 ± 0.53       11.8 ± 0.7        1.1           the same
   HIP 1349            ``photocentre_axis`` (mas)  20.34 ± 0.97       19.94             0.4           ESA 1997, SP-1200
   HIP 1349            ``inclination`` (deg)       79.7 ± 2.1         80.5              0.4           the same
   HIP 111805 (warns)  ``inner_period`` (yr)       1.50060 ± 0.00030  1.50119 ± 0.0004  1.2           Tokovinin & Latham 2017, ApJ 838, 54
   HIP 111805 (warns)  ``outer_period`` (yr)       29.975 ± 0.030     30.127 ± 0.031    3.5           the same
   HIP 111805 (warns)  ``outer_eccentricity``      0.3222 ± 0.0037    0.324 ± 0.004     0.3           the same
   ζ Aquarii (warns)   ``inner_period`` (yr)       25.82 ± 0.11       25.95 ± 0.05      1.1           Tokovinin 2016, ApJ 831, 151
   ζ Aquarii (warns)   ``outer_period`` (yr)       547 ± 15           540 ± 15          0.3           the same
   HD 164922           ``inner_period`` (d)        75.739 ± 0.051     75.765 ± 0.057    0.3           Fulton et al. 2016, ApJ 830, 46
   HD 164922           ``inner_K1`` (m/s)          2.11 ± 0.29        2.22 ± 0.3        0.3           the same
   HD 164922           ``outer_period`` (d)        1197.3 ± 4.2       1201.1 ± 5.5      0.5           the same
   HD 164922           ``outer_K1`` (m/s)          7.21 ± 0.24        7.15 ± 0.31       0.1           the same
   ==================  ==========================  =================  ================  ============  =====================================
