"""Write a study's page, charts and GeoJSON. matplotlib is imported only when one is written."""

import json
from pathlib import Path

import pandas as pd

from ridesim.files.writing import drafted, write_text
from ridesim.model.errors import InputError
from ridesim.model.progress import progress
from ridesim.study.results import Study, records

PAGE = "report.html"


def write_report(
    study: Study, path: str | Path | None = None, *, zones: str | Path | None = None
) -> Path:
    """Write the study's report, a single HTML file, and return its path.

    Args:
        study: What to report on.
        path: Where; report.html in the study's folder unless given.
        zones: Zone shapes for filled maps, if neither the study's own nor the fetched ones.
    """
    progress("Drawing the report")
    from ridesim.report.page import render

    file = _named(path or (study.folder or Path()) / PAGE, ".html", ".htm")
    write_text(render(study, zones), file)
    return file


def write_charts(study: Study, folder: Path, kind: str, zones: Path | None) -> Path:
    """Write each chart of the report as a file of its own."""
    from ridesim.report import page

    if kind.lower() not in ("png", "svg", "pdf"):
        raise InputError(f"Charts cannot be saved as {kind!r}. Choose png, svg or pdf.")
    with page.quietly():
        for charts in page.sections(*page.laid_out(study, zones)).values():
            for name, chart in charts.items():
                with drafted(folder / f"{name}.{kind.lower()}") as draft:
                    chart.savefig(draft, dpi=200)
    return folder


def write_geojson(study: Study, path: str | Path, *, zones: str | Path | None = None) -> Path:
    """Write `by_zone` with a feature for each row, and return the path.

    Args:
        study: Whose results to write.
        path: Where.
        zones: Zone shapes, as for `write_report`. Without any, features are the zones' centres.
    """
    import shapely

    from ridesim.report.geography import geometries

    file, ids = _named(path, ".geojson", ".json"), pd.Index(study.zones["zone"])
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
        raise InputError(f"{path} must end in {suffixes[0]}.")
    return Path(path).expanduser()
