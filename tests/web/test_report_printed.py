"""The report as Chromium prints it."""

import csv
import re

import numpy as np
from playwright.sync_api import sync_playwright

from tests import oracles
from tests.browser.programs import find_program
from tests.shared_data import SHARED
from tests.sites import Site, day, ok, sensor, zone

COVER = {"author": "A", "client": "B", "reference": "C", "comment": "A line of remarks. " * 10}


def waterloo():
    """Each gauge's ranges and counts in the load test."""

    def rows(name):
        return list(csv.DictReader((SHARED / "waterloo" / name).read_text().splitlines()))

    samples = [row for run in rows("runs.csv") for row in rows(f"{run['run']}.csv")]
    gauges = [row["gauge"] for row in rows("expected.csv") if row["run"] == "all"]
    return {gauge: oracles.counted(row[gauge] for row in samples) for gauge in gauges}


def synthetic_load_test():
    draw = np.random.default_rng(0)
    ranges = {f"B70{n:02}_18A": draw.rayleigh(8 + n, 200).tolist() for n in range(33)}
    return {gauge: (one, [1] * len(one)) for gauge, one in ranges.items()}


def printed_pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


def test_a_load_test_of_33_gauges_takes_at_most_8_pages_and_its_summary_one(api):
    chromium = find_program("The printed report", "chromium", "chromium-browser", "google-chrome")
    cycles = waterloo() if SHARED.is_dir() else synthetic_load_test()
    assert len(cycles) == 33
    site = Site(
        api,
        in_service_since="1980-01-01",
        sensors=[sensor(key, unit="microstrain") for key in cycles],
        zones=[zone(key, key, curve="ec3-2005-36", detail_count=4) for key in cycles],
        scenarios=[{"key": "other", "curve": "ec3-2005-80", "safety_factor": 3}],
    )
    # Four minutes stand for all time, so most zones are used up: the case with most warnings.
    observed = {"day": day(0), "observed_seconds": 256}
    batches = (
        {"sensor": key, "ranges": ranges, "counts": counts, **observed}
        for key, (ranges, counts) in cycles.items()
    )
    ok(site.cycles(*batches))
    inspection = {"key": "i", "day": day(1), "found": "nothing", "method": "close-visual"}
    ok(site.post("/inspections", inspection), 201)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_content(site.get("/report", as_of=day(400), **COVER).text)
        assert 4 < printed_pages(page) <= 8
        page.evaluate("document.querySelectorAll('#summary ~ *').forEach(one => one.remove())")
        assert printed_pages(page) == 1
