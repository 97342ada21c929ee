"""Reading large files: generated months in TLC's layout."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import tools

_ZONES = 256
_GROUP_ROWS = 1_000_000


def main() -> None:
    """Print the time and memory to build a city, and to take out one day."""
    with tempfile.TemporaryDirectory() as folder:
        tools.table(["", "time, memory"], _rows(Path(folder)))


def _rows(folder: Path) -> Iterator[tuple[str, object]]:
    for millions in 3, 30:
        month, zones = folder / f"{millions}.parquet", folder / "zones.geojson"
        # In another process, since a child's peak memory starts from its parent's.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(_generate, (month, zones, millions))
        built = tools.command("city", "build", month, "--zones", zones, "--out", folder / "city")
        yield f"a city of {_ZONES} zones from {millions} million rows", built
        yield "one day out of that month", tools.command("trips", month, "--date", "2024-01-15")


def _generate(month: Path, zones: Path, groups: int) -> None:
    import geopandas as gpd
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet
    import shapely

    y, x = np.array(np.divmod(np.arange(_ZONES), 16)) / 100 + [[40.6], [-74.0]]
    boxes = shapely.box(x, y, x + 0.01, y + 0.01)
    gpd.GeoDataFrame({"zone": range(1, _ZONES + 1)}, geometry=boxes, crs=4326).to_file(zones)
    rng, span_s, writer = np.random.default_rng(0), 31 * 86_400 // groups, None
    for group in range(groups):
        start_s = np.sort(rng.integers(0, span_s, _GROUP_ROWS)) + group * span_s
        pickup = np.datetime64("2024-01-01", "us") + start_s.astype("m8[s]")
        trip_s, (origin, destination) = (
            rng.integers(120, 2400, _GROUP_ROWS),
            rng.integers(1, _ZONES + 1, (2, _GROUP_ROWS)),
        )
        columns = {
            "tpep_pickup_datetime": pickup,
            "tpep_dropoff_datetime": pickup + trip_s.astype("m8[s]"),
            "PULocationID": origin,
            "DOLocationID": destination,
            "trip_distance": (trip_s / 300).round(2),
            "fare_amount": (3 + trip_s / 70).round(1),
        }
        rows = pa.table(
            columns | {f"unread_{n}": rng.integers(0, 50, _GROUP_ROWS) for n in range(13)}
        )
        writer = writer or pyarrow.parquet.ParquetWriter(month, rows.schema)
        writer.write_table(rows)
    assert writer
    writer.close()
