"""A warning or a remark about a fit, with the code by which scripts know it."""

from typing import Self

#: The words by which releases without codes can be told to have meant each. The first that a
#: message holds counts, so those that go on to quote the user's own text come first.
_EARLIER_WORDING = {
    "the fit is poor": "poor_fit",
    "the velocities' column": "unused_column",
    "the robust fit takes these to be wrong by": "flipped_rows",
    "the robust fit takes these to be given to": "swapped_rows",
    "the robust fit takes these to be outliers": "outlying_rows",
    "the orbit rests on one visit": "one_visit",
    "the fixed grid is too coarse": "coarse_grid",
    "effective samples were reached": "too_few_samples",
    "the sampler was still finding": "unexplored",
    "more candidate solutions fit": "search_incomplete",
    "also fits, but is shorter": "shorter_period",
    "no orbital motion is detected": "no_orbit",
    "no orbit is detected": "no_orbit",
    "only an acceleration is detected": "only_acceleration",
    "a trend is the honest model": "only_trend",
    "no second orbit is detected": "no_second_orbit",
    "separate solutions": "several_solutions",
    "edge of its range": "range_edge",
    "no pair of stars has": "not_stellar",
    "ordinary stars would collide": "collision",
    "one position cannot fix": "one_position",
    "the result leans on the prior": "prior_matters",
    "the orbit may be face-on": "face_on",
    "leans on zero": "mass_at_zero",
    "the data conflict with the prior": "prior_conflict",
    "the orbital parallax differs": "parallax_conflict",
    "of the rows count as outliers": "many_outliers",
    "so many spectra are swapped": "unlabelled_twins",
    "even the most probable of the compared": "odds_unsure",
    "the data favour an eccentric": "favours_eccentric",
    "the data favour a trend": "favours_trend",
    "is near a year": "near_a_year",
    "'s scan law": "scan_law_period",
    "the scans cover only a short arc": "short_arc",
    "own motion is not detected": "photocentre_undetected",
    "and the other data disagree": "strained_ties",
    "the amplitudes do not suit": "strained_ties",
    "the flux ratio is negative": "negative_flux_ratio",
    "accelerations alone do not fix": "accelerations_alone",
    "were spread evenly": "scan_dates_unknown",
    "the system would be unstable": "unstable",
    "star 3's perturbations": "perturbations",
    "the light time across": "light_time",
    "the inner periastron would turn": "periastron_turns",
}


class Finding(str):
    """A message with a stable ``code``. A remark does not change what the user should quote."""

    code: str
    is_remark: bool

    def __new__(cls, text: str, code: str = "", *, is_remark: bool = False) -> Self:
        """Return the text with its code. The default serves copying, which sets the code later."""
        finding = super().__new__(cls, text)
        finding.code, finding.is_remark = code, is_remark
        return finding

    @classmethod
    def of_earlier_release(cls, text: str) -> Self:
        """Return a warning that was saved before there were codes, with the code of its words."""
        codes = (code for words, code in _EARLIER_WORDING.items() if words in text)
        return cls(text, next(codes, "other"))
