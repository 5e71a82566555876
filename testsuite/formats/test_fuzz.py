"""A short, seeded run of tools/fuzz.py."""

from lidar_buildings.formats.files import archives, catalogues
from tools import fuzz


def test_no_reader_crashes(tmp_path):
    assert fuzz.findings(tmp_path, iter(range(200))) == {}


def test_the_fuzzer_reaches_the_guards(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_DAMAGE", ())
    monkeypatch.setattr(catalogues, "_MALFORMED", ())
    kinds = {what.split()[0] for what in fuzz.findings(tmp_path, iter(range(60)))}
    assert {"BadZipFile", "KeyError", "TypeError"} <= kinds
