"""Missing data, refusals, outages and hostile names, as the dashboard shows them."""

import csv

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


def fleet_row(visitor, site):
    visitor.open(f"fleet?q={site.key}")
    return visitor.page.locator("tbody tr")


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
    expect(fleet_row(visitor, site).get_by_role("rowheader")).to_have_text(MARKUP)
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
    policy = visitor.page.reload().headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    with pytest.raises(Error, match="TrustedHTML"):
        visitor.page.evaluate("document.body.innerHTML = '<b>markup</b>'")
    # The refusal is a console error, which also shows that these tests would hear one.
    wait_for(lambda: visitor.page.evaluate("true") and visitor.faults)
    assert "TrustedHTML" in visitor.faults.pop()


def test_a_request_to_another_origin_would_be_stopped_and_noticed(visitor):
    other_origin = visitor.url.replace("127.0.0.1", "localhost")
    with visitor.page.context.new_page() as page, pytest.raises(Error, match="ERR_FAILED"):
        page.goto(other_origin)
    assert visitor.faults.pop() == f"Outside request: {other_origin}/"


def test_a_zone_without_data_leaves_the_structure_without_a_figure(visitor, client):
    site = Site(client, **PAIR)
    ok(site.cycles(batch(0)))
    visitor.show(site)
    visitor.sees("Lifetime unknown: data is missing")
    visitor.sees("No day is observed for y.")
    expect(visitor.page.locator(".figure")).to_have_count(0)
    expect(visitor.region("Survival of single zones")).to_be_visible()
    expect(fleet_row(visitor, site)).to_contain_text("Unknown: no data")


def test_no_damage_is_not_shown_as_safe_and_its_warnings_are_grouped(visitor, client):
    site = Site(client, **PAIR)
    ok(site.cycles(batch(0, 0), batch(0, 0, "t")))
    visitor.show(site)
    visitor.sees("That does not show that the structure is safe")
    expect(visitor.page.locator(".figure, canvas")).to_have_count(0)
    short = visitor.page.locator("details", has_text="Short record")
    expect(short.locator("summary")).to_have_text("Short record · 2 zones")
    expect(short.locator("li")).to_have_count(1)
    expect(fleet_row(visitor, site)).to_contain_text("No damage measured")


def test_warnings_of_two_answers_take_their_order_look_and_advice_from_the_api(visitor, client):
    site = Site(client, in_service_since="2000-01-01", **PAIR)
    ok(site.cycles(batch(0, 1e-3), batch(0, 0, "t")))
    visitor.show(site)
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
    # The page reads the catalogue only once.
    visitor.page.reload()
    visitor.show(site)
    visitor.sees("Short record")
    expect(visitor.page.locator(".advice")).to_have_count(0)
    visitor.page.goto("about:blank")


def test_a_service_date_brings_the_remaining_life_and_miners_verdict(visitor, client):
    site = Site(client)
    ok(site.cycles(batch(days_ago(1), 1e-3)))
    visitor.show(site)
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
    visitor.show(site, f"/damage?to={day(4)}")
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
    visitor.show(site, f"/damage?to={day(3)}")
    visitor.sees("Observed only in part: 1 day.")
    expect(visitor.page.locator(".coverage .partial")).to_have_attribute(
        "style", "left: 50%; width: 25%;"
    )


def test_a_what_if_displaces_a_zones_own_value_and_keeps_the_stricter_risk(visitor, client):
    site = Site(client, scenarios=[{"key": "own", "zones": {"z": {"safety_factor": 2}}}])
    ok(site.cycles(batch(0, 1e-4)))
    visitor.show(site, "/what-if?scenario=own&safety_factor=1")
    expect(visitor.figure("Lifetime as it is")).to_have_text("3.42 years")
    expect(visitor.figure("Lifetime with the changes")).to_have_text("27.4 years")
    visitor.open(f"structures/{site.key}/what-if?curve=dnv-2016-air-D")
    for card in ("Lifetime as it is", "Lifetime with the changes"):
        expect(visitor.region(card)).to_contain_text("to 2.3% risk")
    visitor.sees("The two sides stand for different risks.")
    visitor.sees("As it is, and at its own 5%, the lifetime is 27.4 years.")


def test_a_what_if_changes_the_remaining_life_by_traffic_and_for_one_zone(visitor, client):
    site = Site(client, in_service_since=days_ago(0), **PAIR)
    ok(site.cycles(batch(days_ago(1), 1e-4), batch(days_ago(1), 1e-4, "t")))
    visitor.show(site, "/what-if")
    expect(visitor.figure("Remaining life as it is")).to_have_text("17.2 years")
    visitor.field("Future usage").fill("2")
    visitor.field("Safety factor").fill("2")
    visitor.field("All zones").uncheck()
    visitor.field("y").check()
    visitor.button("Compare").click()
    # Zone y takes 8 times the damage: 27.38 years · (1 + 8^1.5)^(-2/3), and half of that.
    expect(visitor.figure("Lifetime with the changes")).to_have_text("3.33 years")
    expect(visitor.figure("Remaining life with the changes")).to_have_text("1.66 years")
    visitor.follow("Life")
    visitor.sees("What both assume")
    visitor.follow("What if")
    expect(visitor.figure("Remaining life with the changes")).to_have_text("1.66 years")


def test_like_details_keep_the_worst_zone_from_being_called_the_usual_figure(visitor, client):
    site = Site(client, zones=[zone(detail_count=8)])
    ok(site.cycles(batch(0, 1e-4)))
    visitor.show(site)
    # Eight details last 8^(-1/1.5) of the 10,000 days of one.
    expect(visitor.figure("The worst zone alone")).to_have_text("6.84 years")
    visitor.sees("Miner's life of one detail: 27.4 years.")
    expect(visitor.page.get_by_text("Usual figure")).to_have_count(0)


def test_the_report_and_the_csv_carry_the_scenario_risk_day_and_traffic_shown(visitor, client):
    heavy = {"key": "heavy", "safety_factor": 2, "future_usage": 2}
    site = Site(client, in_service_since=days_ago(-10), scenarios=[heavy], main_scenario="heavy")
    ok(site.cycles(batch(days_ago(1), 1e-6)))
    visitor.show(site, f"?probability=0.01&as_of={days_ago(-10)}")
    # 1e6 days, over 8 for the stress and 2 for the usage, times (ln 0.99 / ln 0.95)^(2/3).
    expect(visitor.figure("Remaining life")).to_have_text("57.7 years")
    _, table = visitor.download("Remaining as CSV")
    *_, whole = csv.DictReader(table.decode("utf-8-sig").splitlines())
    assert float(whole["remaining_years"]) == pytest.approx(57.7, abs=0.05)
    assert whole["as_of"] == days_ago(-10)

    visitor.button("With author and comment…").click()
    visitor.field("Author").fill(MARKUP)
    report = visitor.download("Download")[1].decode()
    for shown in ("57.7 years", days_ago(-10), "&lt;img src=x"):
        assert shown in report


def test_a_silence_until_today_is_missing_and_a_click_opens_a_day(visitor, client):
    site = Site(client)
    ok(site.cycles(*(batch(days_ago(n)) for n in (9, 8, 7, 6, 5))))
    visitor.show(site, "/damage")
    visitor.sees("Missing: 4 of 9 days")
    wait_for(lambda: visitor.painted("Daily damage", MISSING) > 300)
    visitor.page.get_by_role("img", name="Daily damage").locator(".u-over").click()
    expect(visitor.dialog).to_contain_text(f"{days_ago(5)} in z")


def test_a_waiting_job_shows_its_progress_and_can_be_cancelled(visitor, client):
    site = Site(client)
    ok(site.cycles(batch(0)))
    visitor.show(site)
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
