"""The report's size, its time to open and its time to draw a frame, in headless Chromium."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from timing import command, joined_files, show

import mdakit_membrane as mm
from tests.membranes import builders

_REDRAW = """async ([id, value]) => {
    const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    await painted();
    const [control, start] = [document.getElementById(id), performance.now()];
    control.value = value;
    control.dispatchEvent(new Event(id === "frame" ? "input" : "change"));
    await painted();
    return performance.now() - start;
}"""


def measure(path, changes):
    """Seconds until the page answers, and the median ms from a change until it is painted."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        page, start = browser.new_page(viewport={"width": 1366, "height": 900}), time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        opened = time.perf_counter() - start
        page.evaluate("document.getElementById('map').scrollIntoView()")
        page.wait_for_selector("#selection-series:not([aria-busy=true])", state="attached")
        return opened, statistics.median(page.evaluate(_REDRAW, change) for change in changes)


def medians(path, changes, repeats=5):
    """Each repeat starts a new browser."""
    return map(
        statistics.median, zip(*(measure(path, changes) for _ in range(repeats)), strict=True)
    )


def main():
    if not shutil.which("chromium"):
        print("The page's figures need Chromium on the PATH.")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        topology, trajectory = joined_files("undulating", 91, folder)
        command("analyze", "-s", topology, "-f", trajectory, "-o", folder, "-j", 2)
        page = folder / "report.html"
        opened, redraw = medians(page, [["frame", index] for index in range(7, 1000, 25)])
        show("page, 2,046 lipids x 1,001 frames: MB", page.stat().st_size / 1e6, 25)
        show("page, 2,046 lipids x 1,001 frames: s to open", opened, 3)
        show("page, 2,046 lipids x 1,001 frames: ms to draw a frame", redraw, 50)
        box = [1789, 1789, 100, 90, 90, 90]
        u = builders.universe(builders.bilayer(box, jitter=2.5, roughness=2), box)
        mm.write_report(mm.run_together(mm.VoronoiAPL(u), mm.InterpolatedThickness(u)), page)
        opened, redraw = medians(page, [["color", key] for key in ("thickness", "area") * 3])
        show("page, 100,000 lipids: s to open", opened)
        show("page, 100,000 lipids: ms to recolor", redraw)


if __name__ == "__main__":
    main()
