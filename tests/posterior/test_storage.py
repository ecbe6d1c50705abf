import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from binaries import KM_S, PARALLAX, aliased_fit, changed, clean_fit, fit_with_warnings, observe

import astrobinorb as abo
from astrobinorb.cli.output import plain

FOLDER = Path(__file__).parent
VERSION_1 = FOLDER.parent / "data" / "posterior_v1.fits"
DATES = Time([56000, 56300, 57000], format="mjd", scale="tt")


class Fading(abo.HybridModel):
    lifetime = abo.NonlinearParameter(default=1 * u.yr, bounds=(0.1, 10))
    height = abo.LinearParameter(default=0 * u.mJy, prior=abo.Normal(4 * u.mJy, 3 * u.mJy))

    def design_matrix(self, x, lifetime):
        return [np.exp(-x / lifetime)]


def every_answer(posterior):
    """Return, as JSON, what each public method and attribute gives."""
    questions = {
        "text": lambda: [repr(posterior), posterior._repr_html_(), repr(posterior.priors)],
        "summary": posterior.summary,
        "quantiles": lambda: [posterior.quantile(name, 0.3) for name in posterior.names],
        "attributes": lambda: [getattr(posterior, n).distribution[:3] for n in posterior.names],
        "draws": lambda: posterior.draws(3),
        "cloud": lambda: posterior.cloud()[-3:],
        "modes": lambda: [[mode.probability, repr(mode)] for mode in posterior.modes],
        "test": lambda: vars(posterior.goodness_of_fit),
        "best": lambda: [posterior.best_fit.parameters, dict(posterior.best_fit.bounds)],
        "residuals": posterior.residuals,
        "scan": lambda: posterior.period_scan()[:20],
        "evidence": posterior.log_evidence,
        "predict": lambda: posterior.predict(DATES),
        "rank": lambda: posterior.rank_dates(DATES, "K1", rv_err=0.1 * KM_S),
    }
    names = ("outliers", "parallax_comparison", "period_range", "fit_info", "warnings")
    answers = {name: getattr(posterior, name) for name in names}
    for name, ask in questions.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", abo.FitWarning)
            try:
                answers[name] = ask()
            except abo.InputError as error:
                answers[name] = str(error)
    return json.loads(json.dumps(plain(answers)))


def kinds_of_fit():
    small = {"effective_samples": 300, "period": [2, 8] * u.yr}
    yield clean_fit()
    yield aliased_fit()
    yield aliased_fit().modes[1]
    priors = abo.Priors(parallax=PARALLAX)
    yield fit_with_warnings(observe(), priors=priors, compare_parallax=True, **small)
    yield fit_with_warnings(abo.example_observations(), grid=20, draws=(4, 4))

    flipped = observe()
    for name in ("east", "north"):
        flipped.astrometry[name][5] *= -1
    yield fit_with_warnings(flipped, robust=True, **small)

    table = observe("1").velocities
    covariance = (0.04 * np.eye(20) + 0.01) * KM_S**2
    correlated = abo.Observations(
        velocities=table["time", "rv", "component"], velocity_covariance=covariance
    )
    model = abo.SpectroscopicOrbit(eccentricity=0.4, K1=0 * u.m / u.s, reference_time=DATES[0].tdb)
    model.eccentricity.fixed, model.K1.bounds = True, (1 * KM_S, 30 * KM_S)
    model.gamma.prior = abo.Normal(10 * KM_S, 5 * KM_S)
    yield abo.HybridGridFitter(seed=1, **small)(model, correlated)

    instruments = ["ÉLODIE", "ÈLODIE", "岡山", "a 'b'"] * 5
    table = changed(observe("1"), "velocities", instrument=instruments, time=table["time"].utc)
    priors = abo.Priors(rv_jitter=abo.Uniform(0 * KM_S, 3 * KM_S), jitter_per_instrument=True)
    named = abo.Observations(velocities=table.velocities, name="ξ UMa")
    yield fit_with_warnings(named, priors=priors, **small)

    time = Time("J2000") + np.arange(20) * 30 * u.day
    flux = Fading(height=5 * u.mJy)(time) + np.random.default_rng(1).normal(0, 0.2, 20) * u.mJy
    fitter = abo.HybridGridFitter(seed=1, effective_samples=300)
    yield fitter(Fading(), time, flux, weights=5 / u.mJy)
    yield fitter(Fading(lifetime=1 * u.day), time, flux, covariance=covariance.value * u.mJy**2)


@pytest.mark.slow
def test_a_new_process_gets_the_same_numbers_from_every_method(tmp_path):
    expected = []
    for number, posterior in enumerate(kinds_of_fit()):
        posterior.write(tmp_path / f"{number:02}{'_own' * (posterior.observations is None)}.fits")
        expected.append(every_answer(posterior))
    script = (
        "import json, pathlib, astrobinorb as abo, test_storage as t\n"
        "paths = sorted(pathlib.Path().glob('*.fits'))\n"
        "models = [t.Fading if 'own' in path.name else None for path in paths]\n"
        "found = [abo.Posterior.read(path, model=m) for path, m in zip(paths, models)]\n"
        "print(json.dumps([t.every_answer(posterior) for posterior in found]))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(FOLDER), *sys.path])}
    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    for number, (got, wanted) in enumerate(zip(json.loads(result.stdout), expected, strict=True)):
        assert [name for name in wanted if got[name] != wanted[name]] == [], number

    with pytest.raises(abo.InputError, match="pass that class, as model=Fading"):
        abo.Posterior.read(tmp_path / "08_own.fits")
    with pytest.raises(abo.InputError, match=r"a fit of Fading.*not of VisualOrbit"):
        abo.Posterior.read(tmp_path / "08_own.fits", model=abo.VisualOrbit)


def test_a_file_of_format_version_1_still_gives_its_numbers():
    posterior = abo.Posterior.read(VERSION_1)
    expected = json.loads(VERSION_1.with_suffix(".json").read_text())
    for name, limits in expected["quantiles"].items():
        found = posterior.quantile(name, [0.16, 0.5, 0.84])
        assert (found.mjd if isinstance(found, Time) else found.value) == pytest.approx(
            limits, rel=1e-9
        )
    assert posterior.goodness_of_fit.chi2_B == pytest.approx(expected["chi2_B"])
    assert posterior.residuals()["chi2"].sum() == pytest.approx(expected["best_chi2"])
    assert posterior.goodness_of_fit.dof == 30
    assert posterior.priors == abo.Priors(parallax=abo.Normal(50 * u.mas, 2 * u.mas))
    assert posterior.fit_info["seed"] == 1


def test_writing_is_whole_or_not_at_all_and_overwrites_only_if_asked(tmp_path, monkeypatch):
    path = tmp_path / "star.fits"
    path.write_text("earlier")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        clean_fit().write(path)

    def fill_the_disk(parts, scratch, **options):
        scratch.write_text("SIMPLE")
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(fits.HDUList, "writeto", fill_the_disk)
        with pytest.raises(OSError, match="No space"):
            clean_fit().write(path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    clean_fit().write(path, overwrite=True)
    assert np.array_equal(abo.Posterior.read(path).weights, clean_fit().weights)


@pytest.fixture
def read_bytes(tmp_path):
    def read_bytes(content):
        (path := tmp_path / "star.fits").write_bytes(content)
        return abo.Posterior.read(path)

    return read_bytes


def test_a_truncated_file_is_refused(read_bytes):
    content = VERSION_1.read_bytes()
    for size in [*range(2880, len(content), 2880), 1000, 5000, len(content) - 1]:
        with pytest.raises(abo.InputError, match=r"cannot read .*star\.fits: it is truncated"):
            read_bytes(content[:size])


def test_a_changed_bit_never_changes_the_numbers(read_bytes):
    content, rng = VERSION_1.read_bytes(), np.random.default_rng(1)
    expected = repr(read_bytes(content))
    with fits.open(VERSION_1) as parts:
        data = [range(start := p.fileinfo()["datLoc"], start + p.size) for p in parts]
    shapes = [at + 29 for at in range(0, len(content), 80) if content.startswith(b"NAXIS", at)]
    for at in [*rng.integers(len(content), size=80), *shapes]:
        damaged = bytearray(content)
        damaged[at] ^= 1 << rng.integers(8)
        try:
            found = repr(read_bytes(damaged))
        except abo.InputError:
            continue
        assert found == expected
        assert not any(at in part for part in data)


@pytest.mark.parametrize("release", ["first", "this"])
@pytest.mark.parametrize("part", ["PRIMARY", "DESCRIPTION", "CLOUD"])
def test_headers_can_be_edited_and_extensions_added(tmp_path, release, part):
    original = abo.Posterior.read(VERSION_1)
    path, copy = tmp_path / "star.fits", tmp_path / "copy.fits"
    if release == "first":
        path.write_bytes(VERSION_1.read_bytes())
    else:
        original.write(path)
    with fits.open(path) as parts:
        for number in range(50):
            before = "FORMAT" if part == "PRIMARY" else "EXTNAME"
            parts[part].header.insert(before, (f"NOTE{number}", "mine"))
        parts.append(fits.ImageHDU(name="MINE"))
        parts.writeto(copy)
    fits.setval(path, "OBSERVER", value="Vainu Bappu", extname=part)
    assert repr(abo.Posterior.read(path)) == repr(abo.Posterior.read(copy)) == repr(original)


def test_numbers_that_were_edited_are_refused_though_their_checksum_is_new(tmp_path):
    clean_fit().write(tmp_path / "star.fits")
    with fits.open(tmp_path / "star.fits") as parts:
        parts["CLOUD"].data["K1"][0] += 1
        parts.writeto(tmp_path / "edited.fits", checksum=True)
    with pytest.raises(abo.InputError, match="not those that were saved"):
        abo.Posterior.read(tmp_path / "edited.fits")


def test_the_cloud_has_units_for_any_reader(tmp_path):
    clean_fit().write(tmp_path / "star.fits")
    saved, cloud = QTable.read(tmp_path / "star.fits", hdu="CLOUD"), clean_fit().cloud()
    for name in ("period", "semimajor_axis", "inclination", "K1", "gamma"):
        assert saved[name].unit == cloud[name].unit
        np.testing.assert_array_equal(saved[name], cloud[name])


def test_a_newer_format_asks_for_an_upgrade(read_bytes):
    content = VERSION_1.read_bytes().replace(b" 1 / version", b" 9 / version")
    with pytest.raises(abo.InputError, match=r"format version 9.*upgrade astrobinorb"):
        read_bytes(content)


@pytest.mark.parametrize(
    "content",
    [b"", b"time,rv\n", fits.PrimaryHDU().header.tostring().encode()],
    ids=["empty", "text", "image"],
)
def test_other_files_are_refused(read_bytes, content):
    with pytest.raises(abo.InputError, match="not a posterior that astrobinorb saved"):
        read_bytes(content)
