"""Write a study's page, workbook and GeoJSON. matplotlib is imported only when one is written."""

import io
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.files.writing import write_bytes, write_text
from ridesim.results.study import Study, records

PAGE = "report.html"
WORKBOOK = "report.xlsx"


def write_report(
    study: Study, path: str | Path | None = None, *, zones: str | Path | None = None
) -> Path:
    """Write a study's report: one HTML page that needs no other file, or an Excel workbook.

    Args:
        study: What to report on.
        path: The file, ending in `.html` or `.xlsx`. Unless given, `report.html` in the study's
            folder, or in the current one if the study is not saved.
        zones: A file of zone shapes for the page's maps. Unless given, the city's own, or else
            the fetched ones.

    Returns:
        The path that was written.
    """
    file = _named(path or (study.folder or Path()) / PAGE, ".html", ".xlsx", ".htm")
    if file.suffix.lower() == ".xlsx":
        from ridesim.report.workbook import write_workbook

        write_workbook(study, file)
    else:
        write_page(study, file, zones)
    return file


def write_page(
    study: Study, path: Path, zones: str | Path | None, charts: str | None = None
) -> None:
    """Write the page; and with a kind of file for `charts`, each chart as it is drawn."""
    if charts and charts.lower() not in ("png", "svg", "pdf"):
        raise InputError(f"Charts cannot be saved as {charts!r}. Choose png, svg or pdf.")
    progress("Drawing the report")
    from ridesim.report.page.render import render

    def save(name: str, chart: Any) -> None:
        kind = str(charts).lower()
        content = io.BytesIO()
        chart.savefig(content, format=kind, dpi=200)
        write_bytes(content.getvalue(), (study.folder or Path()) / "charts" / f"{name}.{kind}")

    write_text(render(study, zones, save if charts else None), _named(path, ".html", ".htm"))


def write_geojson(study: Study, path: str | Path, *, zones: str | Path | None = None) -> Path:
    """Write a study's `by_zone` as GeoJSON, with a feature for each row.

    Args:
        study: Whose results to write.
        path: The file, ending in `.geojson`.
        zones: Zone shapes, as for `write_report`. Without any, features are the zones' centres.

    Returns:
        The path that was written.
    """
    import shapely

    from ridesim.report.drawing.geography import geometries

    file = _named(path, ".geojson", ".json")
    ids = pd.Index(study.zones["zone"])
    found = geometries(study, ids, zones)
    if shapely.is_missing(found).all():
        raise InputError("The city has no coordinates. Add --zones FILE, or read by_zone.csv.")
    found = shapely.orient_polygons(shapely.set_precision(found, 1e-6))
    shapes = {
        zone: shape and shape.__geo_interface__ for zone, shape in zip(ids, found, strict=True)
    }
    rows = records(
        study.by_zone.drop(columns="name", errors="ignore").merge(
            study.zones.filter(["zone", "name"]), on="zone", how="left"
        )
    )
    features = [{"type": "Feature", "properties": r, "geometry": shapes[r["zone"]]} for r in rows]
    write_text(json.dumps({"type": "FeatureCollection", "features": features}), file)
    return file


def _named(path: str | Path, *suffixes: str) -> Path:
    """Insist on the ending, so that a slip cannot overwrite a table."""
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes[:-1])}.")
    return Path(path).expanduser()
