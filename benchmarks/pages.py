"""How long the report of a plant of 120 units takes to open in Chromium. With `--picture`, the README's picture."""

import argparse
import shutil
import time

import wearplan
from cases import cases
from common import IMAGES, OUT, ROOT, header, row
from playwright.sync_api import sync_playwright

TRIES = 5

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", action="store_true")
    is_picture = parser.parse_args().picture
    drawn = (case.data for case in cases("drawn-large", range(1000, 1001)) if case.name == "works-1000")
    plan = wearplan.solve(wearplan.load(ROOT / "specs" / "week.toml" if is_picture else next(drawn)), time_limit=15)
    OUT.mkdir(exist_ok=True)
    wearplan.report(plan, OUT / "page.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        seconds = []
        for _ in range(1 if is_picture else TRIES):
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            began = time.monotonic()
            page.goto((OUT / "page.html").as_uri())
            seconds.append(time.monotonic() - began)
            if is_picture:
                page.screenshot(
                    path=IMAGES / "report.png", full_page=True, clip={"x": 0, "y": 0, "width": 1280, "height": 630}
                )
            page.close()
    header("Batches", "Seconds until the schedule is drawn")
    row(len(plan.batches), ", ".join(f"{own:.1f}" for own in seconds))
