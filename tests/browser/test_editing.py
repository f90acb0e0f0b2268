"""Changing inputs, uploading files, and following a warning to its remedy."""

import re

import pytest
from playwright.sync_api import expect

from tests.sites import Site, batch, day, days_ago, ok, record, sensor, zone

PAIR = {"sensors": [sensor("s"), sensor("t")], "zones": [zone("z", "s"), zone("y", "t")]}


@pytest.fixture(scope="module")
def serve_arguments():
    return ("--no-worker",)


def run(peak):
    return f"Time,s\n0,0\n1,{peak}\n2,0\n"


def test_every_field_of_the_api_has_a_control_that_shows_its_default(visitor, client):
    site = Site(client)
    visitor.show(site, "/inputs")
    schemas = ok(client.get("/openapi.json"))["components"]["schemas"]
    inputs = f"structures/{site.key}/inputs?part="
    for view, button, schema in (
        (inputs, "Change…", "StructureUpdate"),
        (f"{inputs}zones", "New zone", "ZoneCreate"),
        (f"{inputs}sensors", "New sensor", "SensorCreate"),
        (f"{inputs}scenarios", "New scenario", "ScenarioCreate"),
        (f"{inputs}inspections", "Record an inspection", "InspectionCreate"),
        ("admin/keys", "New key", "ApiKeyCreate"),
        ("admin/curves", "New curve", "CurveCreate"),
        ("admin/subscriptions", "New subscription", "SubscriptionCreate"),
    ):
        visitor.open(view)
        visitor.button(button).click()
        controls = visitor.dialog.locator("[name]")
        shown = dict(controls.evaluate_all("all => all.map(one => [one.name, one.placeholder])"))
        fields = schemas[schema]["properties"]
        # Excluded days have a table of their own.
        assert shown.keys() == fields.keys() - {"excluded"}, schema
        for name, field in fields.items():
            if type(field.get("default")) in (int, float):
                assert float(shown[name]) == field["default"], name


def test_one_change_goes_to_many_rows_and_leaves_their_other_values(visitor, client):
    site = Site(
        client,
        zones=[zone("a", safety_factor=2), zone("b"), zone("c")],
        scenarios=[{"key": "harsh", "zones": {"b": {"partial_factor": 1.35}}}],
        main_scenario="harsh",
    )
    visitor.show(site, "/inputs?part=zones")
    visitor.field("Select a").check()
    visitor.field("Select b").check()
    visitor.button("Change…").click()
    visitor.provokes(422)
    visitor.field("Partial factor").fill("0.5")
    expect(visitor.dialog).to_contain_text('The scenario "harsh" overrides this')
    visitor.button("Save").click()
    expect(visitor.dialog.get_by_role("alert")).to_contain_text(
        re.compile("a: partial_factor.*None is done")
    )
    visitor.field("Partial factor").fill("1.15")
    visitor.save()
    stored = [(one["safety_factor"], one["partial_factor"]) for one in ok(site.get())["zones"]]
    assert stored == [(2, 1.15), (1, 1.15), (1, 1)]


def test_a_gauge_a_derived_sensor_and_a_scenario_for_one_zone_are_added(visitor, client):
    site = Site(client, sensors=[], zones=[])
    visitor.show(site)
    visitor.follow("Add one under Inputs.")
    visitor.button("New gauges").click()
    visitor.field("Column names").fill("toe")
    visitor.field("Unit").select_option("mm/m")
    visitor.field("Recording").select_option("triggered")
    # One of the last of the built-in curves.
    visitor.field("S-N curve").select_option("ec2-2004-coupler")
    visitor.save()
    assert ok(site.get("/zones/toe"))["curve"] == "ec2-2004-coupler"

    visitor.follow("Sensors")
    visitor.button("New sensor").click()
    visitor.field("Key").fill("hot")
    visitor.field("Unit").select_option("mm/m")
    visitor.field("Recording").select_option("triggered")
    visitor.dialog.get_by_text("A derived sensor").click()
    visitor.button("Add a term").click()
    visitor.field("Sensor").select_option("toe")
    visitor.field("Weight").fill("1.67")
    visitor.save()
    assert ok(site.get("/sensors/hot"))["terms"] == [{"sensor": "toe", "weight": 1.67}]

    visitor.follow("Scenarios")
    visitor.button("New scenario").click()
    visitor.field("Key").fill("growing")
    visitor.field("Growth per year, %").fill("7")
    visitor.button("Add a zone").click()
    visitor.field("Zone").select_option("toe")
    visitor.field("Safety factor").last.fill("2")
    visitor.save()
    stored = ok(site.get("/scenarios/growing"))
    assert (stored["growth_per_year"], stored["safety_factor"]) == (0.07, None)
    assert stored["zones"]["toe"]["safety_factor"] == 2


def test_a_new_structure_keeps_what_was_typed_while_its_curve_is_added(visitor, client):
    visitor.sign_in()
    visitor.open("new")
    visitor.field("Name").fill("Pier 7")
    visitor.field("Column names").fill("toe")
    visitor.field("Unit").select_option("MPa")
    visitor.field("Recording").select_option("continuous")
    visitor.open("admin/curves")
    visitor.button("New curve").click()
    visitor.field("Key").fill("own")
    visitor.field("Reference range, MPa").fill("71")
    visitor.field("Slopes").fill("3, 5")
    visitor.field("Knees, cycles").fill("5e6")
    visitor.field("Failed at the curve, %").fill("2.3")
    visitor.save()
    visitor.follow("New structure")
    visitor.field("S-N curve").select_option("own")
    visitor.button("Create the structure").click()
    expect(visitor.page.locator("h1")).to_have_text("Pier 7")
    assert ok(client.get("/v1/structures/pier-7/zones/toe"))["curve"] == "own"
    curve = ok(client.get("/v1/curves/own"))
    assert (curve["slopes"], curve["knee_cycles"], curve["probability"]) == ([3, 5], [5e6], 0.023)


def test_a_spike_leads_to_its_event_and_to_excluding_only_its_days(visitor, client):
    site = Site(client)
    wave = [min(n % 100, 100 - n % 100) for n in range(1_000)]
    spiked = [*wave[:500], 400, *wave[501:]]
    days = {0: spiked, 1: wave, 2: [value + 1 for value in spiked]}
    ok(site.signals(*(record(values, f"{day(n)}T10:00:00Z") for n, values in days.items())))
    visitor.show(site, "?warning=spikes")
    spikes = visitor.page.locator("details", has=visitor.page.get_by_text("Spikes", exact=True))
    spikes.get_by_role("link", name="Look at the event").click()
    expect(visitor.dialog).to_contain_text(f"{day(2)} in z")
    expect(visitor.dialog.get_by_role("img").locator("canvas")).to_be_visible()
    visitor.button("Close").click()

    spikes.locator("summary").click()
    spikes.get_by_role("button", name="Exclude those days…").click()
    visitor.save()
    excluded = ok(site.get("/sensors/s"))["excluded"]
    assert [(one["from"], one["to"]) for one in excluded] == [(day(0), day(0)), (day(2), day(2))]

    visitor.button(day(0)).click()
    visitor.button("Include it again…").click()
    visitor.save("Include")
    assert [one["from"] for one in ok(site.get("/sensors/s"))["excluded"]] == [day(2)]


def test_a_crack_ends_the_life_until_its_repair_is_recorded(visitor, client):
    site = Site(client, in_service_since=days_ago(100), **PAIR)
    ok(site.cycles(batch(days_ago(1), 1e-4), batch(days_ago(1), 1e-4, "t")))
    crack = {"key": "i", "day": days_ago(5), "found": "crack", "zones": ["y"]}
    ok(site.post("/inspections", crack), 201)
    visitor.show(site)
    expect(visitor.figure("Remaining life")).to_have_text("0 years")
    expect(visitor.figure("Next inspection")).to_have_text("Due now")
    visitor.button("Record the repair…").click()
    visitor.field("In service since").fill(days_ago(2))
    visitor.save()
    expect(visitor.figure("Next inspection")).to_contain_text("By ")
    assert [one["in_service_since"] for one in ok(site.get())["zones"]] == [None, days_ago(2)]


def test_files_take_their_starts_from_their_names_and_outlast_another_tab(visitor, client):
    site = Site(client, timezone="Asia/Tokyo")
    visitor.show(site, "/upload")
    visitor.provokes(422)
    visitor.choose_files({"a_20240301_1000.csv": run(70), "a_20240301_1100.csv": run(90)})
    pattern = visitor.field("Or a pattern in their names")
    pattern.fill("%Y%m%d")
    pattern.press("Enter")
    visitor.sees("It has the same sensor and start as a_20240301_1000.csv")
    pattern.fill("%Y%m%d_%H%M")
    pattern.press("Enter")
    visitor.sees("2 files read")

    visitor.follow("Life")
    visitor.sees("Lifetime unknown")
    visitor.follow("Data")
    expect(visitor.row("a_20240301_1100.csv")).to_contain_text("2024-03-01 11:00:00")
    visitor.button("Upload 2 files").click()
    visitor.field("Select 2024-03-01 11:00:00").check()
    visitor.button("Delete…").click()
    visitor.save("Delete")
    # Tokyo is nine hours ahead.
    assert [one["start"] for one in ok(site.get("/records"))["items"]] == ["2024-03-01T01:00:00Z"]


def test_a_range_past_the_limit_leads_to_raising_it(visitor, client):
    site = Site(client, sensors=[sensor(max_range=100)])
    visitor.show(site, "/upload")
    visitor.provokes(422)
    visitor.choose_file("run.csv", "time,s\n2024-03-01T10:00:00,0\n2024-03-01T10:00:01,150\n")
    visitor.button("Raise max_range…").click()
    visitor.field("Largest range accepted").fill("200")
    visitor.save()
    visitor.button("Upload 1 file").click()
    visitor.sees("Stored: 1 new")


def test_a_dropped_file_asks_for_what_it_lacks_and_replaces_only_on_request(visitor, client):
    site = Site(client)
    visitor.show(site, "/upload")
    visitor.provokes(409, 422)

    def drop(peak):
        transfer = visitor.page.evaluate_handle(
            """text => {
              const transfer = new DataTransfer();
              transfer.items.add(new File([text], "run.csv"));
              return transfer;
            }""",
            run(peak),
        )
        visitor.page.locator(".drop").dispatch_event("drop", {"dataTransfer": transfer})
        visitor.field("Start of run.csv").fill(f"{day(0)}T10:00:00")
        expect(visitor.field("Encoding")).to_be_hidden()
        expect(visitor.button("Upload 1 file")).to_be_hidden()
        visitor.page.keyboard.press("Enter")

    drop(70)
    visitor.sees("70 MPa")
    visitor.button("Upload 1 file").click()
    expect(visitor.region("Stored records")).to_contain_text(f"{day(0)} 10:00:00")

    drop(90)
    visitor.field("If other data is stored").select_option("replace")
    visitor.sees("Replaces")
    assert set(site.stored()["ranges"]) == {70}
    visitor.button("Upload 1 file").click()
    visitor.sees("Stored: 0 new, 1 replaced")
    assert set(site.stored()["ranges"]) == {90}


def test_the_header_of_a_refusal_chooses_the_fields_whatever_its_words(visitor, client):
    visitor.show(Site(client), "/upload")
    visitor.provokes(422)
    problem = {"status": 422, "code": "invalid", "detail": "Pass start, as in start=2024-03-01."}
    headers = {
        "Content-Type": "application/problem+json",
        "Palmgren-Parameters": "encoding sample_rate_hz",
    }
    visitor.page.route(
        "**/signals?*", lambda to: to.fulfill(status=422, headers=headers, json=problem)
    )
    visitor.choose_file("run.csv", "s\n0\n")
    expect(visitor.field("Encoding")).to_be_visible()
    expect(visitor.field("Sample rate, Hz")).to_be_visible()
    expect(visitor.field("Start of run.csv")).to_be_hidden()


def test_a_file_that_was_read_on_a_guess_offers_the_field_that_corrects_it(visitor, client):
    visitor.show(Site(client), "/upload")
    visitor.choose_file("run.csv", "time,s\n03.04.2024 10:00:00,0\n03.04.2024 10:00:01,70\n")
    visitor.sees("Order of day and month assumed")
    expect(visitor.field("Order of dates")).to_be_visible()
    expect(visitor.field("Decimal mark")).to_be_hidden()
