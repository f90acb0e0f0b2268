"""What `serve --demo` opens onto. The crane's lives are the paper's, within 0.5%."""

import re

import pytest
from playwright.sync_api import expect

from tests.processes import ADMIN_KEY, wait_for
from tests.receivers import Receiver
from tests.sites import ok

# Each view, and the button of a dialog to open in it.
VIEWS = {
    "fleet": "Acknowledge",
    "alerts": None,
    "structures/crane": "Record an inspection…",
    "structures/demo-viaduct/damage": re.compile(r"^\d{4}-"),
    "structures/demo-bridge/statistics": None,
    "structures/demo-bridge/what-if?curve=dnv-2016-air-D": None,
    "structures/demo-bridge/inputs?part=zones": "Change north",
    "structures/demo-bridge/inputs?part=audit": None,
    "structures/demo-viaduct/upload": None,
    "admin/keys": "New key",
    "new": None,
}
SERIOUS_FAULTS = """async () => {
  const { violations } = await axe.run({ resultTypes: ["violations"] });
  return violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}"""


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def serve_settings(receiver):
    return {"PALMGREN_WEBHOOK_HOSTS": receiver.host}


@pytest.fixture(scope="module")
def serve_arguments():
    return ("--demo",)


@pytest.fixture
def viewer(visitor, server):
    """Has followed the printed link."""
    visitor.page.goto(server.wait_for_output(r"Dashboard: +(\S+)\n")[1])
    expect(visitor.page.locator("h1")).to_have_text("Fleet")
    return visitor


@pytest.fixture
def guest(viewer):
    """Has gone on to the crane."""
    viewer.follow("Demo crane (synthetic data)")
    expect(viewer.page.locator("h1")).to_have_text("Demo crane (synthetic data)")
    return viewer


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


def test_tables_and_figures_download(guest):
    for button, ending, mark in (
        ("Download the survival curves as CSV", "survival-synthetic.csv", b"OS1-Back-Right"),
        ("Download the survival curves as SVG", "survival-synthetic.svg", b"<svg"),
        ("Download the survival curves as PNG", "survival-synthetic.png", b"\x89PNG"),
    ):
        name, content = guest.download(button)
        assert name == f"crane-cat36-sf3-{ending}"
        assert mark in content


def test_the_fleet_leads_with_the_gravest_and_is_searched_and_filtered(viewer):
    names = viewer.page.get_by_role("rowheader")
    expect(names).to_have_count(5)
    expect(names.first).to_contain_text("Hoist after an overload")
    viewer.field("Name or key").fill("VIADUCT")
    viewer.page.keyboard.press("Enter")
    expect(names).to_have_text([re.compile("Viaduct")])
    _, table = viewer.download("Download the fleet as CSV")
    assert b"demo-viaduct" in table
    assert b"demo-hoist" not in table
    viewer.field("Name or key").fill("crane")
    viewer.field("Warnings").select_option("critical")
    viewer.sees("No structure matches.")


def test_an_alert_is_acknowledged_by_keyboard_alone(visitor, client):
    wait_for(lambda: ok(client.get("/v1/alerts?structure=demo-mast"))["items"])
    keys = visitor.page.keyboard
    visitor.sign_in()
    visitor.tab_to(visitor.row("Mast with a silent gateway").get_by_role("button"))
    keys.press("Enter")
    visitor.tab_to(visitor.field("Note"))
    keys.type("<b>Router</b>")
    visitor.tab_to(visitor.button("Acknowledge"))
    keys.press("Enter")
    expect(visitor.row("Mast with a silent gateway").get_by_role("button")).to_have_count(0)
    visitor.open("alerts?state=acknowledged")
    visitor.sees("Note: <b>Router</b>")


def test_the_keyboard_opens_a_day_and_comes_back_to_its_chart(viewer):
    viewer.open("structures/demo-viaduct/damage")
    chart = viewer.page.get_by_role("img", name="Daily damage")
    viewer.tab_to(chart)
    viewer.page.keyboard.press("Home")
    viewer.page.keyboard.press("Enter")
    expect(viewer.dialog).to_contain_text("The largest event")
    viewer.page.keyboard.press("Escape")
    expect(chart).to_be_focused()


def test_a_subscription_gives_its_secret_once_and_sends_a_test(visitor, receiver):
    visitor.sign_in()
    visitor.open("admin/subscriptions")
    visitor.button("New subscription").click()
    visitor.field("Key").fill("yard")
    visitor.field("Webhook URL").fill(receiver.url)
    visitor.button("Save").click()
    secret = visitor.field("Secret").input_value()
    visitor.button("Close").click()
    visitor.button("Deliveries…").click()
    visitor.button("Send a test").click()
    expect(visitor.row("Test")).to_contain_text("Succeeded")
    assert "test" in [call.verified(secret)["type"] for call in receiver.calls]


def test_every_view_passes_axe_and_fits_a_phone(visitor, axe_source):
    page = visitor.page
    page.set_viewport_size({"width": 360, "height": 740})
    visitor.sign_in()
    page.evaluate(axe_source)
    for view, button in VIEWS.items():
        visitor.open(view)
        expect(page.get_by_role("alert")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view
        if view.startswith("structures"):
            visitor.sees("Synthetic data")
        assert page.evaluate(SERIOUS_FAULTS) == [], view
        if button:
            page.get_by_role("button", name=button).first.click()
            expect(visitor.dialog).to_be_visible()
            assert page.evaluate(SERIOUS_FAULTS) == [], f"{view}: {button}"

    # A field without a label shows that axe would find a fault.
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert page.evaluate(SERIOUS_FAULTS) == ["label: <input>"]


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
