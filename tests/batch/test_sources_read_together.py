"""Gaia sources that are read and tested as arrays get the rows that each would get alone."""

from concurrent.futures import Future

import astropy.units as u
import numpy as np
import pytest
import scanned
from astropy.table import Table, vstack
from batch_stars import journal_names

import astrobinorb as abo
from astrobinorb.batch import dispatch, star
from astrobinorb.batch.catalogue import find_stars
from astrobinorb.batch.identity import fingerprint, fingerprint_of
from astrobinorb.batch.rows import scans_read_together
from astrobinorb.engine.detection import screening
from astrobinorb.fitter import verdict_without_orbit
from astrobinorb.fitting.plain_scans import detection_by, plain_test

SINGLE = {"mass2": 1e-9 * u.M_sun}
OPTIONS = {"priors": abo.Priors(), "fixed": {}, "period": None, "seed": 1}
ACCELERATING, BAD_VISIT, NEGATIVE_ERROR, RADIANS = 2, 4, 5, 7


def source(number):
    changes = {"period": 150 * u.yr, "eccentricity": 0.0} if number == ACCELERATING else SINGLE
    scans = scanned.observe(seed=number, **changes).scans
    table = Table(
        {
            "source_id": np.full(len(scans), number),
            "bjd": scans["time"].jd,
            "centroid_pos_al": scans["along_scan"].to_value(u.mas),
            "centroid_pos_error_al": scans["along_scan_err"].to_value(u.mas),
            "scan_pos_angle": scans["scan_angle"].to_value(u.rad if number == RADIANS else u.deg),
            "parallax_factor_al": np.array(scans["parallax_factor"]),
        }
    )
    table["centroid_pos_al"][10] += 3 * (number == BAD_VISIT)
    table["centroid_pos_error_al"][3] *= -1 if number == NEGATIVE_ERROR else 1
    return table


@pytest.fixture(scope="module")
def catalogue():
    return vstack([source(number) for number in range(12)])


def test_only_a_faulty_source_is_left_to_be_read_alone(catalogue):
    stars = find_stars(catalogue, "source_id", {}, ())
    together = scans_read_together(stars)
    assert set(stars) - set(together) == {str(NEGATIVE_ERROR), str(RADIANS)}
    for name, scans in together.items():
        assert fingerprint_of({scans.name: scans}, OPTIONS) == fingerprint(stars[name](), OPTIONS)


def test_the_arrays_give_the_verdict_of_the_general_test(catalogue, monkeypatch):
    stars, quick_verdicts = find_stars(catalogue, "source_id", {}, ()), []
    quick = screening.single_star_verdict

    def recorded(*arguments):
        quick_verdicts.append(quick(*arguments))
        return quick_verdicts[-1]

    for name, scans in scans_read_together(stars).items():
        monkeypatch.setattr(screening, "single_star_verdict", recorded)
        found = detection_by(plain_test(scans, OPTIONS), scans, OPTIONS)
        monkeypatch.setattr(screening, "single_star_verdict", lambda *arguments: None)
        general = verdict_without_orbit(stars[name]())
        assert (found is None) == (general is None)
        if found is not None:
            assert found["verdict"] == general["verdict"]
            for key in found.keys() - {"verdict"}:  # each tries its own grid of jitters
                near = {"abs": 0.2} if key.endswith("_gain") else {"rel": 0.02}
                near = {"rel": 0.1} if key == "false_alarm" else near  # it goes as exp(-gain / 2)
                assert found[key] == pytest.approx(general[key], **near), key
    assert sum(verdict is not None for verdict in quick_verdicts) == 8


def test_options_that_change_the_test_are_left_to_a_setup(catalogue):
    scans = scans_read_together(find_stars(catalogue, "source_id", {}, ()))["0"]
    jitter = abo.Priors(scan_jitter=abo.LogUniform(0.01 * u.mas, 1 * u.mas))
    for option in ({"priors": jitter}, {"fixed": {"eccentricity": 0}}, {"robust": True}):
        assert plain_test(scans, OPTIONS | option) is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:1 of 12 stars are not ok")
def test_a_changed_source_alone_is_tested_again(catalogue, tmp_path):
    options = {"output": tmp_path / "out.ecsv", "name_column": "source_id", "workers": 1}
    first = abo.fit_many(catalogue, effective_samples=100, **options)
    statuses = dict(zip(map(int, first["name"]), first["status"], strict=True))
    assert statuses[ACCELERATING] == "acceleration"
    assert statuses[RADIANS] == "failed"
    assert statuses[0] == statuses[11] == "single"
    before, changed = journal_names(options["output"]), catalogue.copy()
    changed["centroid_pos_al"][0] += 0.01
    with pytest.warns(abo.DataWarning, match="fitted again.*'0'$"):
        abo.fit_many(changed, effective_samples=100, **options)
    assert set(journal_names(options["output"])[len(before) :]) - {str(RADIANS)} == {"0"}


class FragilePool:
    """Its workers die of any bundle that has the star "fatal"."""

    lost = ChildProcessError

    def __init__(self):
        self.sizes = []

    def capacity(self):
        return 2

    def prepare(self, stars):
        pass

    def submit(self, bundle):
        self.sizes.append(len(bundle))
        future = Future()
        if "fatal" in bundle:
            future.set_exception(ChildProcessError())
        else:
            outcomes = {name: star.Outcome({"status": "ok"}) for name in bundle}
            future.set_result(star.Finished(outcomes, 0.001 * len(bundle)))
        return future


def test_quick_stars_go_in_bundles_and_none_suffers_for_a_fatal_one():
    names = [*map(str, range(300)), "fatal", *map(str, range(300, 600))]
    pool = FragilePool()
    found = list(dispatch.outcomes(pool, [(name, None) for name in names], len(names)))
    assert sorted(name for name, _ in found) == sorted(names)
    assert [name for name, outcome in found if outcome.record["status"] != "ok"] == ["fatal"]
    assert pool.sizes[0] == 1
    assert max(pool.sizes) > 20
