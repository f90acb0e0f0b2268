"""Missing data, refusals, outages and hostile names, as the dashboard shows them."""

import pytest
from playwright.sync_api import Error, expect

from tests.processes import ADMIN_KEY, wait_for
from tests.sites import Site, batch, day, days_ago, ok, sensor, zone

MARKUP = "<img src=x onerror=alert(1)></h1><b>$x$ &amp;"
MISSING = "fbe9c0"
PAIR = {"sensors": [sensor("s"), sensor("t")], "zones": [zone("z", "s"), zone("y", "t")]}


@pytest.fixture(scope="module")
def serve_arguments():
    """Without a worker, a job stays queued for as long as a test looks at it."""
    return ("--no-worker",)


def show(visitor, site, tab=""):
    visitor.sign_in()
    visitor.open(f"structures/{site.key}{tab}")


def fleet_row(visitor, site):
    visitor.open("fleet")
    return visitor.page.get_by_role("row").filter(has_text=site.key)


def test_markup_as_a_name_stays_text_in_every_view(visitor, client):
    site = Site(
        client,
        name=MARKUP,
        sensors=[sensor("s", name=MARKUP, channel=MARKUP), sensor("t")],
        zones=[zone("z", "s", name=MARKUP), zone("y", "t")],
        scenarios=[{"key": "default", "name": MARKUP}],
    )
    ok(site.cycles(*(batch(n, 1e-6 * (n + 1), key) for n in range(4) for key in "st")))
    visitor.sign_in()
    expect(fleet_row(visitor, site).get_by_role("link")).to_have_text(MARKUP)
    injected = visitor.page.locator("main img, main b")
    parts = (f"/inputs?part={part}" for part in ("", "zones", "sensors", "scenarios"))
    for tab in ("", "/damage", "/statistics", "/what-if?safety_factor=2", *parts, "/upload"):
        visitor.open(f"structures/{site.key}{tab}")
        expect(visitor.page.locator("h1")).to_have_text(MARKUP)
        assert visitor.page.locator("main").inner_text().count(MARKUP) > 1, tab
        expect(injected).to_have_count(0)
    visitor.choose_file(MARKUP, "time,t,<b>x</b>\n2024-04-01T00:00:00,0,1\n2024-04-01T00:00:01,9,2")
    expect(visitor.region("Files")).to_contain_text("'<b>x</b>'")
    expect(visitor.button(MARKUP)).to_be_visible()
    expect(injected).to_have_count(0)


def test_the_policy_itself_refuses_markup_and_inline_scripts(visitor):
    policy = visitor.page.goto(visitor.url).headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    with pytest.raises(Error, match="TrustedHTML"):
        visitor.page.evaluate("document.body.innerHTML = '<b>markup</b>'")
    # The refusal is a console error, which also shows that these tests would hear one.
    wait_for(lambda: visitor.page.evaluate("true") and visitor.faults)
    assert "TrustedHTML" in visitor.faults.pop()


def test_a_request_to_another_origin_would_be_stopped_and_noticed(visitor):
    other_origin = visitor.url.replace("127.0.0.1", "localhost")
    with pytest.raises(Error, match="ERR_FAILED"):
        visitor.page.goto(other_origin)
    assert visitor.faults.pop() == f"Outside request: {other_origin}/"


def test_a_zone_without_data_leaves_the_structure_without_a_figure(visitor, client):
    site = Site(client, **PAIR)
    ok(site.cycles(batch(0)))
    show(visitor, site)
    visitor.sees("Lifetime unknown: data is missing")
    visitor.sees("No day is observed for y.")
    expect(visitor.page.locator(".figure")).to_have_count(0)
    expect(visitor.region("Survival of single zones")).to_be_visible()
    expect(fleet_row(visitor, site)).to_contain_text("Unknown: no data")


def test_no_damage_is_not_shown_as_safe_and_its_warnings_are_grouped(visitor, client):
    site = Site(client, **PAIR)
    ok(site.cycles(batch(0, 0), batch(0, 0, "t")))
    show(visitor, site)
    visitor.sees("That does not show that the structure is safe")
    expect(visitor.page.locator(".figure, canvas")).to_have_count(0)
    short = visitor.page.locator("details", has_text="Short record")
    expect(short.locator("summary")).to_have_text("Short record · 2 zones")
    expect(short.locator("li")).to_have_count(1)
    expect(fleet_row(visitor, site)).to_contain_text("No damage measured")


def test_warnings_of_two_answers_take_their_order_look_and_advice_from_the_api(visitor, client):
    site = Site(client, in_service_since="2000-01-01", **PAIR)
    ok(site.cycles(batch(0, 1e-3), batch(0, 0, "t")))
    show(visitor, site)
    kinds = {one["code"]: one for one in ok(client.get("/v1/warnings"))["items"]}
    # Only the remaining life warns of the first, second and fifth, and it is merged in last.
    codes = ["exhausted", "inspection_due", "tiny_ranges", "no_damage", "generous_scatter"]
    codes += ["stale_data", "short_record", "no_interval"]
    shown = visitor.page.locator(".warning")
    expect(shown.locator("summary strong")).to_have_text([kinds[code]["title"] for code in codes])
    expect(shown).to_have_class([f"warning {kinds[code]['severity']}" for code in codes])
    expect(shown.locator(".advice")).to_have_text(
        [f"What to do: {kinds[code]['advice']}" for code in codes]
    )
    colours = shown.evaluate_all("all => all.map(one => getComputedStyle(one).backgroundColor)")
    assert len(set(colours)) == 3
    expect(visitor.page.locator(".warning[open] summary strong")).to_have_text(
        [kinds["exhausted"]["title"]]
    )


def test_a_warning_that_the_catalogue_lacks_is_still_shown(visitor, client):
    site = Site(client)
    ok(site.cycles(batch(0)))
    empty = {"items": [], "next_cursor": None}
    visitor.page.route("**/v1/warnings?*", lambda route: route.fulfill(json=empty))
    show(visitor, site)
    visitor.sees("Short record")
    expect(visitor.page.locator(".advice")).to_have_count(0)


def test_a_service_date_brings_the_remaining_life_and_miners_verdict(visitor, client):
    site = Site(client)
    ok(site.cycles(batch(days_ago(1), 1e-3)))
    show(visitor, site)
    expect(visitor.figure("Remaining life")).to_have_text("Unknown: no service date")
    visitor.button("Set the service date…").first.click()
    visitor.field("In service since").fill(days_ago(3_000))
    visitor.save()
    # At a damage of 3: ((3^1.5 + 1)^(2/3) - 3) / 1e-3 = 373 days.
    expect(visitor.figure("Remaining life")).to_have_text("1.02 years")
    visitor.sees("By Miner's rule, the life is used up")
    expect(fleet_row(visitor, site)).to_contain_text("Used up")


def test_missing_days_are_marked_and_differ_from_quiet_ones(visitor, client):
    site = Site(client)
    ok(site.cycles(batch(0), batch(1, 0), batch(4, 3e-6)))
    show(visitor, site, f"/damage?to={day(4)}")
    visitor.sees("Missing: 2 of 5 days")
    wait_for(lambda: visitor.painted("Daily damage", MISSING) > 300)
    chart = visitor.page.get_by_role("img", name="Daily damage")
    chart.press("ArrowRight")
    visitor.sees(f"{day(1)}: damage 0,")
    chart.press("ArrowRight")
    visitor.sees(f"{day(2)}: missing")
    visitor.page.get_by_role("img", name="Cumulative damage").press("End")
    visitor.sees(f"{day(4)}: damage 4e-6 so far")

    visitor.field("To").fill(day(1))
    visitor.button("Apply").click()
    visitor.sees("Missing: 0 of 2 days")
    wait_for(lambda: visitor.painted("Daily damage", MISSING) == 0)


def test_a_day_is_partly_observed_under_99_percent_as_in_the_figures(visitor, client):
    site = Site(client)
    # 99% of a day is 85,536 seconds.
    seconds = (86_400, 85_540, 85_530, 86_400)
    ok(site.cycles(*(batch(n, observed_seconds=one) for n, one in enumerate(seconds))))
    show(visitor, site, f"/damage?to={day(3)}")
    visitor.sees("Observed only in part: 1 day.")
    expect(visitor.page.locator(".coverage .partial")).to_have_attribute(
        "style", "left: 50%; width: 25%;"
    )


def test_a_what_if_displaces_a_zones_own_value_and_keeps_the_stricter_risk(visitor, client):
    site = Site(client, scenarios=[{"key": "own", "zones": {"z": {"safety_factor": 2}}}])
    ok(site.cycles(batch(0, 1e-4)))
    show(visitor, site, "/what-if?scenario=own&safety_factor=1")
    expect(visitor.figure("Lifetime as it is")).to_have_text("3.42 years")
    expect(visitor.figure("Lifetime with the changes")).to_have_text("27.4 years")
    visitor.open(f"structures/{site.key}/what-if?curve=dnv-2016-air-D")
    for card in ("Lifetime as it is", "Lifetime with the changes"):
        expect(visitor.region(card)).to_contain_text("to 2.3% risk")


def test_a_dropped_file_asks_for_what_it_lacks_and_replaces_only_on_request(visitor, client):
    site = Site(client)
    show(visitor, site, "/upload")
    visitor.provokes(409, 422)

    def drop(peak):
        transfer = visitor.page.evaluate_handle(
            """text => {
              const transfer = new DataTransfer();
              transfer.items.add(new File([text], "run.csv"));
              return transfer;
            }""",
            f"Time,s\n0,0\n1,{peak}\n2,0\n",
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
    show(visitor, Site(client), "/upload")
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
    show(visitor, Site(client), "/upload")
    visitor.choose_file("run.csv", "time,s\n03.04.2024 10:00:00,0\n03.04.2024 10:00:01,70\n")
    visitor.sees("Order of day and month assumed")
    expect(visitor.field("Order of dates")).to_be_visible()
    expect(visitor.field("Decimal mark")).to_be_hidden()


def test_a_gauge_is_added_to_a_structure_without_zones(visitor, client):
    site = Site(client, sensors=[], zones=[])
    show(visitor, site)
    visitor.follow("Add one under Inputs.")
    visitor.button("New gauges").click()
    visitor.field("Column names").fill("toe")
    visitor.field("Unit").select_option("mm/m")
    visitor.field("Recording").select_option("triggered")
    visitor.field("S-N curve").select_option("ec3-2005-36")
    visitor.save()
    assert ok(site.get("/sensors/toe"))["unit"] == "mm/m"
    assert ok(site.get("/zones/toe"))["curve"] == "ec3-2005-36"


def test_a_waiting_job_shows_its_progress_and_can_be_cancelled(visitor, client):
    site = Site(client)
    ok(site.cycles(batch(0)))
    show(visitor, site)
    visitor.button("Run Monte Carlo").click()
    visitor.sees("Waiting for a worker")
    expect(visitor.page.get_by_role("progressbar")).to_be_visible()
    visitor.button("Cancel").click()
    visitor.sees("The job was cancelled")


def test_a_read_that_must_wait_says_why_and_tries_again_by_itself(visitor):
    visitor.sign_in()
    visitor.open("new")
    visitor.provokes(503)
    problem = {"status": 503, "code": "not_ready", "detail": "Damage is being filled in."}
    headers = {"Content-Type": "application/problem+json", "Retry-After": "1"}
    visitor.page.route(
        "**/v1/fleet*", lambda to: to.fulfill(status=503, headers=headers, json=problem)
    )
    visitor.follow("Fleet")
    expect(visitor.page.get_by_role("status")).to_contain_text("Damage is being filled in.")
    visitor.page.unroute("**/v1/fleet*")
    expect(visitor.page.locator("h1")).to_have_text("Fleet")
    expect(visitor.page.get_by_role("status")).to_be_empty()


def test_a_lost_connection_and_a_wrong_address_say_what_to_do(visitor, client):
    site = Site(client)
    visitor.sign_in()
    visitor.provokes(404, 422, "ERR_FAILED")
    visitor.page.route("**/v1/me", lambda route: route.abort(), times=1)
    visitor.open(f"structures/{site.key}/damage")
    visitor.sees("The service did not answer")
    visitor.button("Try again").click()
    visitor.sees("No day is observed")

    visitor.open(f"structures/{site.key}/what-if?safety_factor=twice")
    expect(visitor.page.get_by_role("alert")).to_contain_text("safety_factor")
    visitor.open("structures/nowhere")
    visitor.sees("There is no structure 'nowhere'")


def test_keys_that_cannot_read_are_explained_and_none_outlives_signing_out(visitor, client):
    gateway = ok(client.post("/v1/keys", json={"name": "g", "role": "gateway"}), 201)
    visitor.provokes(401, 403)
    visitor.sign_in("not-a-key")
    visitor.sees("Paste the whole key")
    assert "not-a-key" not in visitor.page.url
    visitor.field("API key").fill(gateway["secret"])
    visitor.button("Sign in").click()
    visitor.sees("That is a gateway's key")

    visitor.field("API key").fill(ADMIN_KEY)
    visitor.field("Remember on this device").check()
    visitor.button("Sign in").click()
    expect(visitor.button("Sign out")).to_be_visible()
    assert visitor.page.evaluate("localStorage.length") == 1
    visitor.button("Sign out").click()
    expect(visitor.field("API key")).to_be_visible()
    assert visitor.page.evaluate("localStorage.length + sessionStorage.length") == 0
