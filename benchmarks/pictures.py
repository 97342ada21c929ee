"""The README's few seconds of the report's playback. It needs Chromium and the extra `test`."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import ridesim

_FILE = Path(__file__).parents[1] / "docs/images/playback.gif"
_FRAMES, _STEP_S, _FRAME_MS = 40, 3, 100


def main() -> None:
    """Photograph the page of a pooled morning, frame by frame."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        ridesim.run("pooling", policy=["nearest", "mbp-pool"], hours=1.5, reps=1, out=folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 860, "height": 900}, offline=True)
        page.goto(Path(folder, "report.html").as_uri())
        page.add_style_tag(content=".streets > :is(h2, p:not(.key), .controls) { display: none }")
        frames = []
        for frame in range(_FRAMES):
            slider = page.locator(".streets input")
            slider.evaluate("(slider, at) => { slider.value = at }", frame * _STEP_S)
            slider.dispatch_event("input")
            frames.append(Image.open(io.BytesIO(page.locator(".streets").screenshot())))
    palette = frames[0].convert("RGB").quantize(48, Image.Quantize.FASTOCTREE)
    first, *rest = (
        f.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE) for f in frames
    )
    first.save(_FILE, save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    print(f"Wrote {_FILE.name}: {_FILE.stat().st_size / 1e6:.1f} MB")
