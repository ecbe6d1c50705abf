"""The statistical thresholds and prior rates, each with its reason.

Unlike the constants of `tuning`, these decide results: a verdict, the noise that is added, a
warning, or which rows count as wrong. The manual's table of thresholds is made from the comments
here. After a change, measure the rates of false alarms again.
"""

import numpy as np

from .noise.terms import CORRELATED, NIGHTLY

DRIFT = "drift"

# Whether a signal is real.
#: The false-alarm probability below which an orbit, a drift or an effect is detected.
FALSE_ALARM = 1e-3
#: A null model is rejected if its worst row has this p-value. It is well below `FALSE_ALARM`, so
#: that the chi^2 test sets the rate of false rejections.
WORST_ROW = 1e-4
#: The quantile of the user's prior on the noise up to which a null model may use it.
MOST_NULL_NOISE = 0.98
#: The false-alarm probability for a period below the range, which is only named and not claimed.
WORTH_NAMING = 0.01
#: That probability is multiplied by this factor if the orbit fits within the stated errors, which
#: it does above this p-value.
AT_STATED_ERRORS, GOOD_FIT = 10.0, 0.01
#: The p-value below which a second star or kind of data is said to show a signal too.
ALSO_SEEN = 0.01

# Which effects are named.
#: The false-alarm probability at which ``noise="auto"`` adds an instrument's calibration: it costs
#: little, and without it the masses are biased.
DOUBTFUL_EFFECT = 0.01
#: Effects are searched for if drifting elements remove this share of chi^2.
DRIFTING_SHARE = 0.2
#: A column that leaves only this share of the expected chi^2 was made from the residuals, and is
#: no activity index.
TOO_GOOD = 0.02

# Which noise is added.
#: A jitter or a scale is kept if it raises 2 ln L by this much, as chance does one time in twenty,
#: and has these log odds.
WHITE_DELTA_CHI2, WHITE_LOG_ODDS = 2.7, np.log(0.2)
#: The prior log odds of a scale against a jitter. A jitter in place of a scale only wastes a little
#: precision, but the reverse trusts the best rows too much.
LOG_ODDS_OF_A_SCALE = -np.log(30)
#: Stars and instruments share a term unless these log odds say that they differ.
LOG_ODDS_TO_DIFFER = np.log(100)
#: The rise in 2 ln L, and the odds, for which nightly offsets, a drift and a Gaussian process are
#: kept. The last needs more, since it adds three dimensions.
SHARED_NEEDS = {NIGHTLY: (2.7, 0.2), DRIFT: (4.0, 1.0), CORRELATED: (4.0, 2.0)}
#: The same for nightly offsets, where the errors have already proved too small.
NIGHTLY_BESIDE_OTHERS = (0.5, 0.1)

# Which patterns in the residuals are named.
#: A warning needs the nightly means to have this many times the variance that their rows imply, or
#: neighbouring nights this correlation. Either widens an error bar by about a fifth.
NIGHTS_MATTER, NEIGHBOURS_MATTER = 1.5, 0.2
#: A harmonic of the orbit is named if it explains this share of chi^2.
HARMONIC_SHARE = 0.3

# Which rows are wrong.
#: The prior probabilities that a position is flipped, a spectrum swapped, and a row an outlier.
FLIP_RATE, SWAP_RATE, OUTLIER_RATE = 0.1, 0.05, 0.02
#: A row is suspect if the worst of so many sound ones is as far off with this probability.
SUSPECT_ROW = 0.01
#: The prior log odds that a table's labels say nothing of which star is which.
LOG_UNLABELLED_ODDS = np.log(0.01)
#: The share of swapped spectra above which the labels are taken to say nothing.
MANY_SWAPS = 0.2
#: The cost in -2 ln L of calling a transit or a visit bad: one in a hundred is, by an amount that
#: is log-uniform over two decades. A lone transit must then be 3.8 errors off.
COST_OF_BAD_TRANSIT = 10.8
#: The most transits that may be bad, of which one may be a whole visit; and the largest share of
#: the number of visits.
MOST_BAD_TRANSITS, LARGEST_BAD_SHARE = 4, 0.2
