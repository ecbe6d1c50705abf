"""The Gaia archive, through a mock that hands out real files."""

import sys
from types import SimpleNamespace

import astropy.units as u
import pytest
from astropy.io import votable
from astropy.table import Table

import astrobinorb as abo
from astrobinorb.archives import gaia, gaia_orbit, gaia_scans

BH1 = 4373465352415301632
pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")


@pytest.fixture
def archive(monkeypatch, shared_data):
    pytest.importorskip("astroquery")
    folder, asked = shared_data / "absolute", []
    orbits = Table.read(folder / "gaia_dr3_nss/gaia_bh1_bh2_dr3_nss_two_body_orbit.csv")

    def launch_job(query):
        asked.append(query)
        number = int(query.split()[-1])
        found = orbits[orbits["source_id"] == number]
        if "neighbourhood" in query:
            found = Table({"DR4_SOURCE_ID": [1] if number == BH1 else [2, 3]})
        return SimpleNamespace(get_results=lambda: found)

    def load_data(ids, **options):
        asked.append(options["retrieval_type"])
        document = votable.parse(folder / "gaia_dr4_datalink/epoch_astrometry_sample.xml")
        return {"EPOCH_ASTROMETRY_RAW.xml": list(document.iter_tables())} if ids == [1] else {}

    client = SimpleNamespace(Gaia=SimpleNamespace(launch_job=launch_job, load_data=load_data))
    monkeypatch.setitem(sys.modules, "astroquery.gaia", client)
    monkeypatch.setattr(gaia, "gaia_identifier", lambda name, _: {"Gaia BH1": BH1}.get(name, 9))
    return asked


@pytest.mark.parametrize("name", [1, "Gaia DR4 1", "Gaia BH1"])
def test_scans_are_those_of_the_file(archive, shared_data, name):
    file = shared_data / "absolute/gaia_dr4_datalink/epoch_astrometry_sample.fits"
    expected = abo.Observations.read(file).scans["along_scan"]
    assert u.allclose(gaia_scans(name).scans["along_scan"], expected)
    assert archive[-1] == "EPOCH_ASTROMETRY"
    assert len(archive) == 1 + (name == "Gaia BH1")


@pytest.mark.parametrize("name", [BH1, "Gaia BH1"])
def test_an_orbit_by_name_or_number(archive, name):
    table = gaia_orbit(name).catalogue_orbit
    assert table["element"].value[table["quantity"] == "period"][0] == pytest.approx(
        185.77, abs=0.01
    )


@pytest.mark.parametrize(
    ("fetch", "name", "words"),
    [
        (gaia_scans, 5, "no epoch astrometry"),
        (gaia_scans, "a double", "2 sources beside"),
        (gaia_orbit, 5, "no orbit"),
    ],
)
def test_what_the_archive_lacks_is_said(archive, fetch, name, words):
    with pytest.raises(abo.InputError, match=words):
        fetch(name)
