"""The tuning constants of the search and the sampler, each with its reason.

None enters a weight, so they decide speed and whether a peak is found, but bias nothing. Work is
in rough nanoseconds on one core. After a change, run the validation and the benchmarks. The
constants that decide a result are in `thresholds`.
"""

# The scan of periods.
#: Steps in 1 / (time span): the phase drifts a quarter turn a step. The fine scan is finer.
OVERSAMPLING, ZOOM = 4, 5
#: Shares of the signal added to each error, stage by stage, so that precise rows do not rule.
SOFTENING = (0.05, 0.015, 0.004, 0.001, 0.0003)
#: Eccentricities, each with more phases as its periastron sharpens: for the coarse scan ...
COARSE_SHAPES = ((0.0, 1), (0.25, 6), (0.5, 9), (0.72, 16))
#: ... the sets of the fine scan, the longest periods, and a close scan at the best periods.
FINE_SHAPES = (
    ((0.0, 1), (0.1, 5), (0.22, 10), (0.35, 16)),
    *(((e, phases),) for e, phases in ((0.5, 32), (0.68, 32), (0.82, 64), (0.93, 96))),
)
#: Between those two, a cell gets a medium scan with these, at these steps from its centre.
MEDIUM_SHAPES, MEDIUM_STEPS = (COARSE_SHAPES, ((0.86, 32),)), (-0.8, -0.4, 0.0, 0.4, 0.8)
DIRECT_SHAPES = ((0.08, 6), (0.3, 14), (0.55, 20), (0.75, 28), (0.88, 40), (0.96, 56))
CLOSE_SHAPES = ((0.6, 24), (0.8, 48), (0.9, 80), (0.96, 128))
#: With no more nights than this, parted by gaps of this many days, one step of frequency can hold
#: several peaks: where two nights come to share a phase, the fit changes far faster than they do.
FEW_NIGHTS, NIGHT_GAP = 12, 0.4
#: Each eccentricity's phases are shifted by the golden section, so that no two coincide.
STAGGER = 0.382
#: This many low frequencies are tried exactly, at most this share apart: tables fail on short arcs.
DIRECT_FREQUENCIES, DIRECT_STEP = 25, 0.12

# The stopping rule, which `search.stopping_rule` states.
#: The search drops an orbit whose chi^2 is this far above the best. Ten thousand such peaks, or one
#: with as much more prior volume, hold 0.3% of the probability.
RULED_OUT = 30.0
#: The share of a search's work for one whose noise is still a guess: nothing can be ruled out.
PILOT_EFFORT = 0.03
#: An orbit takes about this many degrees of freedom.
ORBIT_PARAMETERS = 7
#: The least shares of an orbit's delta chi^2 that the coarse scan, the medium scan and the fine
#: scan find. Tests hold them to these on random campaigns, where most orbits keep over 0.9 in all.
MATCH = (0.5, 0.75, 0.9)
#: The same where a few rows stand out, and the periodograms see only the others.
MATCH_WITHOUT_EXTREMES = (0.1, 0.55, 0.75)
#: The same with `FEW_NIGHTS`, when a peak can be a tenth of the coarse scan's step wide.
MATCH_WITH_FEW_NIGHTS = (0.0, 0.5, 0.9)
#: Rows are bunched in phase if their mean unit vector is this long: within about a fifth of a turn.
BUNCHED = 0.8
#: The work after which a search gives up, and says so: a few seconds, and with many rows the
#: time of this many optimisations.
MOST_WORK, LEAST_OPTIMISATIONS = 5e9, 200

# Following candidates to their peaks.
#: This many of the best are followed whatever the rule says, and each round may take this many
#: times more. Small rounds tighten the rule early; large ones spare NumPy's overhead.
LEAST_FOLLOWED, GROWTH = 12, 4
#: The work of one trial orbit for each start of the first round, and the most in any round.
FIRST_WORK, LARGEST_ROUND = 3e5, 2000
#: An optimisation tries about this many orbits, and adds this to the work of each.
ORBITS_PER_OPTIMISATION, OPTIMISER_OVERHEAD = 300, 600.0
#: Peaks this far below the highest, in log probability, are dropped. Softened heights are rougher.
ROUGH_MARGIN, FINAL_MARGIN = 45.0, 30.0
#: With no more measurements than this a softened peak may hide several, so no stage is skipped.
SPARSE = 26
#: Above this eccentricity one period has several peaks, with periastron among different rows.
#: This many of the leading periods get a close scan for those.
ECCENTRIC, CLOSELY_SEEN = 0.7, 4
#: An optimisation ends when it can gain less in log probability than this, which sampling cannot
#: notice.
ARRIVED = 0.3

# Which orbits are tested.
#: The best orbit of a search is taken to be among this many of its highest peaks.
JUDGED = 12
#: A catalogue's source gets a quick scan of this many periods, and a search if noise gives so good
#: an orbit with less than this chance: that is 9 in chi^2 short of a detection, as a search may
#: gain.
SCREENED_PERIODS, WORTH_A_SEARCH = 3, 0.05

# Adapting the mixture.
#: The work that a fit may spend for each effective sample and at the least: some tens of seconds.
BUDGET_PER_SAMPLE, LEAST_BUDGET = 2e6, 1e10
#: Many parameters of noise get this many times as much, however many they are: a mixture learns
#: their shape slowly.
BUDGET_WITH_NOISE = 3.0
#: If noise explains the data as well as the orbit, the posterior spreads over all periods and is
#: not to be quoted. It then gets this share.
EFFORT_WITHOUT_ORBIT = 0.125
#: The shares of it that adapting, and one walk along ridges, may use: the rest is for sampling.
ADAPTING_SHARE, RIDGE_SHARE = 0.6, 0.1
#: Limits that bound the time and memory of a posterior that no mixture fits.
MOST_COMPONENTS, MOST_ROUNDS, MOST_HUNTS, RESTARTS, LARGEST_BATCH = 600, 60, 8, 4, 200_000
#: Of more peaks than components, the lightest are left out up to this much of the probability.
LEFT_OUT = 1e-4
#: Efficiencies above which adapting no longer pays, and a brief search for ridges will do.
GOOD_ENOUGH, NEARLY_GAUSSIAN = 0.45, 0.65
#: The least that the first refit of a nearly Gaussian posterior raises the efficiency by.
FIRST_REFIT = 1.07
#: Cheaper draws are learned if the plain ones would take this much work. With less, the time saved
#: would not be noticed, and a first fit would wait seconds for their kernel to compile.
WORTH_LEARNING = 5e7
#: They are kept if their evidence is within this many errors of the first cloud's, which are 1 or
#: 2%.
SAME_EVIDENCE = 4.0
#: They are tried this many times, since the first may only have met a gap in the mixture.
QUICK_ATTEMPTS = 2
#: Above this work for one point, the first of the two will do for a brief search as well.
COSTLY_POINT = 1e4
#: Adapting has stalled if three rounds improve the efficiency by less than this factor.
PROGRESS = 1.15
#: If the linear draws cause these shares of the weights' scatter, they are doubled or quadrupled.
NOISY, VERY_NOISY = 0.3, 0.6
#: This many of the heaviest weights are capped, lest one lucky point empty other components.
CAPPED = 12
#: With more dimensions than this, one round's points are too few to shape a mixture. Rounds are
#: then pooled up to this many effective points for each element of a covariance matrix; and after
#: this many, independent groups of coordinates get mixtures of their own.
MANY_DIMENSIONS, POOLED, ROUNDS_BEFORE_PRODUCT = 8, 20, 3
#: Such a mixture grows only while each component has this many points for each such element.
TO_GROW = 3
#: Their ridges get the work that the usual number of walkers would take in this many dimensions.
WALKERS_DIMENSIONS = 4
#: The probability that new components start with, and that may be left in gaps: of a rough
#: cloud, a little less than would bring a warning.
NEW_MASS, NEGLIGIBLE, ROUGHLY_NEGLIGIBLE = 0.15, 0.01, 0.025
#: The last points of adapting are kept if no more than this was in gaps.
NO_GAP = 0.001
#: A stratum with less than this share of the whole may leave more of itself in gaps, in proportion.
LIGHT_STRATUM = 0.2
#: The shares of points for underrated components while adapting, and at the end; and for the prior.
EXPLORING, FINAL_EXPLORING, PRIOR_SHARE = 0.4, 0.05, 0.01
#: If one point holds this share of the squared weights, the mixture has missed something. A
#: rough cloud may have the second.
LOPSIDED, ROUGHLY_LOPSIDED = 0.1, 0.6
#: Points this much lighter than an effective sample are thinned, which loses 1% at most.
THINNING = 30
