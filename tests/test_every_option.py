"""Every option with every mix of data: it recovers the truth, or is refused for a reason."""

import pickle
import re

import numpy as np
import pytest
from mixes import MIXES, OPTIONS

import astrobinorb as abo
from astrobinorb.posterior import result_of
from astrobinorb.posterior.typeset import grouped_rows
from astrobinorb.report.folder import tables_and_methods

#: A rank this far from either end is 4 sigma. All the cells together test some 5,000 quantities.
TAIL = 3e-5
SAMPLES = 500
#: Enough for a few samples to lie beyond TAIL. With SAMPLES, a truth at 3 sigma often has none.
SAMPLES_FOR_TAILS = 100_000


def in_tails(ranks):
    return {name: rank for name, rank in ranks.items() if not TAIL < rank < 1 - TAIL}


def reason_to_refuse(option, data):
    """What the message must say, worked out from what the data are."""
    has = set(data).__and__
    on_sky, velocities = has(set("posca")), has(set("123"))
    if option == "robust" and "C" in data:
        return "one row's error is partly another's"
    if option == "robust" and data == "c":
        return "a catalogue's entry is a single solution"
    if option in ("jitter", "error scale") and data == "c":
        return "has no use here: it needs scans"
    if option == "separate_gamma" and not has(set("23r")):
        return "needs velocities of (both stars|star 1 and of another)"
    if option == "trend" and not velocities:
        return "it is a drift of the systemic velocity"
    if option == "acceleration" and "s" not in data:
        return "acceleration needs scans"
    if option == "period_change" and "t" not in data:
        return "period_change needs timings"
    if option.endswith("parallax") and not on_sky:
        return "it needs positions or scans"
    if option == "grid" and "T" in data:
        return "a triple has six"
    if option == "grid" and has(set("sca")):
        return "no parallax or proper motion"
    if option == "grid" and "v" in data:
        return "far wider than a catalogue's orbit"
    return None


def assert_option_did_its_work(option, case, trial, posterior, ranks):
    if option == "noise":
        noisy = {name.partition("_")[0] for name in case.nuisance}
        assert noisy <= {name.partition("_")[0] for name in posterior.noise["name"]}
        return
    assert case.nuisance.keys() <= ranks.keys()
    if option == "acceleration":
        assert abs(posterior.jerk_dec.pdf_mean()) < 4 * posterior.jerk_dec.pdf_std()
    elif option == "robust":
        table = posterior.outliers
        for kind, rows in trial.spoilt()[1].items():
            assert set(rows) <= set(table[table[kind] > 0.5].iterrows("table", "row"))
    elif option == "t_conjunction":
        limits = posterior.quantile(f"{case.closest}t_conjunction", [0.1587, 0.8413])
        assert (limits[1] - limits[0]) / 2 < 1.3 * case.priors[option].sigma
    elif option == "compare_models":
        odds = posterior.model_comparison.meta
        assert odds["probability_eccentric"] > 0.99
        assert odds.get("probability_trend", 0) < 0.5
    elif option == "compare_parallax":
        assert abs(posterior.parallax_comparison["sigma"]) < 3
        assert posterior.parallax_comparison["orbital"] == posterior.quantile("parallax", 0.5)
    elif option == "prior on parallax":
        assert posterior.parallax.pdf_std() < 1.15 * case.priors["parallax"].sigma
    for name, value in case.options.get("fixed", {}).items():
        limits = posterior.quantile(name, [0, 1])
        assert all(abs(limit - value) <= 1e-9 * value for limit in limits)


def assert_tables_suit_a_paper(posterior):
    rows = [row for group in grouped_rows(result_of(posterior)).values() for row in group]
    assert len({row.symbol for row in rows} - {""}) == len(rows)
    texts = tables_and_methods(posterior)
    assert not re.search(r"\bnan\b|\binf\b", texts["methods.tex"] + texts["residuals.tex"])


@pytest.mark.slow
@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("data", MIXES.values(), ids=MIXES)
def test_each_cell(option, data, tmp_path):
    trial = (case := OPTIONS[option](data)).trial(seed=1, effective_samples=SAMPLES)
    if reason := reason_to_refuse(option, data):
        with pytest.raises(abo.InputError, match=reason):
            trial.fit()
        return
    posterior = trial.fit()
    ranks = trial.truth.ranks(posterior)
    assert len(ranks) >= 5
    if in_tails(ranks):
        closer = case.trial(seed=1, effective_samples=SAMPLES_FOR_TAILS).fit()
        assert in_tails(trial.truth.ranks(closer)) == {}
    assert posterior.goodness_of_fit.predictive_p_value > 1e-3
    assert_option_did_its_work(option, case, trial, posterior, ranks)

    posterior.write(tmp_path / "saved.fits")
    for again in (
        abo.Posterior.read(tmp_path / "saved.fits"),
        pickle.loads(pickle.dumps(posterior)),
    ):
        assert repr(again) == repr(posterior)
        assert [one.code for one in again.warnings] == [one.code for one in posterior.warnings]
    assert np.isfinite(again.residuals()["chi2"]).all()
    assert_tables_suit_a_paper(again)
