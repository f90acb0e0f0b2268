"""What `serve --demo` opens onto. The crane's lives are the paper's, within 0.5%."""

import re

import pytest
from playwright.sync_api import expect

from tests.processes import ADMIN_KEY

TABS = ("", "/damage", "/statistics", "/what-if?safety_factor=3", "/inputs", "/upload")


@pytest.fixture(scope="module")
def serve_arguments():
    return ("--demo",)


@pytest.fixture
def guest(visitor, server):
    visitor.page.goto(server.wait_for_output(r"Dashboard: +(\S+)\n")[1])
    visitor.follow("Demo crane (synthetic data)")
    expect(visitor.page.locator("h1")).to_have_text("Demo crane (synthetic data)")
    return visitor


def years(figure):
    return float(f"{float(figure.inner_text().removesuffix(' years').replace(',', '')):.2g}")


def test_the_crane_leads_with_the_decision_under_the_main_scenario(guest):
    expect(guest.field("Scenario")).to_have_value("cat36-sf3")
    # A reference case: 25 years old, with magnetic particles at 20.
    left = guest.figure("Remaining life")
    assert years(left) == 8.3
    expect(guest.region("Remaining life")).to_contain_text(re.compile(r"Until \d{4}-\d\d-\d\d"))
    expect(guest.figure("Next inspection")).to_have_text(re.compile(r"By \d{4}-\d\d-\d\d"))
    assumed = guest.region("What both assume")
    expect(assumed).to_contain_text("Traffic: as measured, without growth.")
    expect(assumed).to_contain_text("Scatter: Weibull with a modulus of 1.5.")
    whole = guest.figure("Lifetime of the structure")
    usual = guest.figure("Usual figure: the worst zone alone")
    assert (years(whole), years(usual)) == (14, 32)
    synthetic = guest.page.get_by_text("Synthetic data", exact=True)
    for element in (left, assumed, whole, usual, synthetic):
        expect(element).to_be_in_viewport(ratio=0.9)
    guest.sees(re.compile(r"90% interval: [\d.]+ to [\d.]+ years"))
    guest.sees(re.compile(r"it is 25 years old\.\s+Inspected: \d{4}"))

    guest.follow("Category 36, safety factor 1")
    expect(usual).to_have_text("3,000 years")
    assert years(whole) == 1_200
    guest.page.go_back()
    expect(usual).to_have_text("32 years")


def test_a_viewer_is_told_what_needs_another_role(guest):
    guest.sees("Running it needs an editor or admin key")
    expect(guest.button("Run Monte Carlo")).to_have_count(0)
    expect(guest.page.get_by_role("link", name="New structure")).to_have_count(0)
    guest.open("new")
    guest.sees("needs an admin key")
    guest.open("structures/crane/upload")
    guest.sees("Uploading needs an editor or admin key")
    guest.open("structures/crane/what-if?curve=ec3-2005-80&safety_factor=3")
    assert years(guest.figure("Lifetime with the changes")) == 240
    expect(guest.button("Save as a scenario")).to_have_count(0)


def test_the_keyboard_changes_the_scenario_and_the_axis_and_reads_the_chart(guest):
    page = guest.page
    guest.field("Scenario").press("ArrowDown")
    expect(guest.figure("Usual figure: the worst zone alone")).to_have_text("580 years")
    expect(guest.field("Scenario")).to_be_focused()
    guest.button("Linear").press("Enter")
    page.reload()
    chart = page.get_by_role("img", name="Survival curves on a linear time axis")
    expect(chart.locator("canvas")).to_be_visible()
    chart.press("Home")
    guest.sees("Survival after 0 years: structure 100%")
    chart.press("End")
    guest.sees("structure 0.1%")


def test_tables_figures_and_the_report_download(guest):
    for button, ending, mark in (
        ("Download the survival curves as CSV", "survival-synthetic.csv", b"OS1-Back-Right"),
        ("Download the survival curves as SVG", "survival-synthetic.svg", b"<svg"),
        ("Download the survival curves as PNG", "survival-synthetic.png", b"\x89PNG"),
        ("Download the report", "report-synthetic.html", b"<html"),
    ):
        name, content = guest.download(button)
        assert name == f"crane-cat36-sf3-{ending}"
        assert mark in content


def test_no_view_is_wider_than_a_phone(visitor):
    visitor.page.set_viewport_size({"width": 360, "height": 740})
    visitor.sign_in()
    for view in ("fleet", "new", *(f"structures/crane{tab}" for tab in TABS)):
        visitor.open(view)
        expect(visitor.page.get_by_role("alert")).to_have_count(0)
        assert visitor.page.evaluate("document.documentElement.scrollWidth") <= 360, view
        if view != "new":
            visitor.sees("Synthetic data")


def test_the_api_page_works_with_a_key_and_nothing_from_outside(visitor):
    page = visitor.page
    response = page.goto(f"{visitor.url}/docs")
    assert "script-src 'self';" in response.headers["content-security-policy"]
    visitor.button("Authorize").click()
    page.locator(".modal-ux input").fill(ADMIN_KEY)
    page.get_by_role("button", name="Apply credentials").click()
    visitor.button("Close").last.click()
    page.locator("[data-path='/v1/fleet']").click()
    visitor.button("Try it out").click()
    visitor.button("Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("Demo crane (synthetic data)")
