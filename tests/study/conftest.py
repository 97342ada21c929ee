import pytest


@pytest.fixture
def no_report(monkeypatch):
    """Save studies without their page and workbook, which take most of a small study's time."""
    monkeypatch.setattr("ridesim.api.studies.write_report", lambda *_: None)
