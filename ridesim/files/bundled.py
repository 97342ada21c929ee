"""The cities, scenarios and presets that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds them inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent


def cities() -> dict[str, Path]:
    """The folder of each bundled city."""
    return {file.parent.name: file.parent for file in sorted(_ROOT.glob("data/*/city.toml"))}


def presets() -> dict[str, Path]:
    """The file of each preset."""
    return {file.stem: file for file in sorted(_ROOT.glob("scenarios/presets/*.toml"))}


def scenarios() -> dict[str, Path]:
    """The file of each bundled scenario."""
    return {file.stem: file for file in sorted(_ROOT.glob("scenarios/*.toml"))}
