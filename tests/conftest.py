from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=HealthCheck,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failed run takes minutes
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _apart_from_the_user(tmp_path, monkeypatch):
    """No test sees the user's cache or reaches a real host, even by a slip."""
    monkeypatch.setenv("RIDESIM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("RIDESIM_MIRROR", "no-mirror-was-started")
    for name in "RIDESIM_OVERPASS", "RIDESIM_NOMINATIM":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data and known cases in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def real_day(shared):
    """The keys that replay 2015-12-01 on the 63 zones, with the file read once."""
    import ridesim

    city = shared / "cases/manhattan-63"
    trips = shared / "data/trips/yellow_tripdata_2015-12-01.csv.gz"
    record = ridesim.read_trips(trips, zones=shared / "data/zones/taxi_zones.zip", city=city)
    return {"city": city, "trips": record.table}


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process; gives the exit code, output and errors."""
    from ridesim.cli import main

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["ridesim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return call
