"""From an empty service to a survival curve, a Monte Carlo job and a what-if, by hand alone."""

from playwright.sync_api import expect

from tests.processes import ADMIN_KEY, wait_for
from tests.sites import day, ok

INK, YELLOW = "16212b", "f0e442"


def create_the_hoist(visitor):
    visitor.follow("Create the first one.")
    visitor.field("Key").fill("hoist")
    visitor.field("Name").fill("Yard hoist")
    visitor.field("Unit").select_option("MPa")
    visitor.field("S-N curve").select_option("ec3-2005-80")
    visitor.field("Or paste many column names").fill("left, right")
    visitor.button("Add these").click()
    visitor.button("Create the structure").click()


def upload_three_days(visitor, client):
    rows = [f"{sensor},{day(number)},80,200" for sensor in ("left", "right") for number in range(3)]
    visitor.provokes(422)  # The table is first offered as signals.
    visitor.choose_file("cycles.csv", "\n".join(["sensor,day,range,count", *rows]))
    visitor.sees("Read as counted cycles")
    expect(visitor.region("cycles.csv").locator("tbody tr")).to_have_count(6)
    assert ok(client.get("/v1/structures/hoist/sensors/left/days"))["items"] == []
    visitor.button("Upload").click()
    visitor.sees("Stored: 6 new")


def test_from_an_empty_service_to_a_curve_a_simulation_and_a_what_if(visitor, client):
    page = visitor.page
    page.goto(visitor.url)
    visitor.field("API key").fill(ADMIN_KEY)
    page.keyboard.press("Enter")
    create_the_hoist(visitor)
    upload_three_days(visitor, client)
    visitor.follow("See the lifetime.")

    # 200 of 2e6 cycles a day last 10,000 days; two such zones, 2^(-1/1.5) of that.
    expect(visitor.figure("Usual figure: the worst zone alone")).to_have_text("27.4 years")
    expect(visitor.figure("Lifetime of the structure")).to_have_text("17.2 years")
    visitor.sees("1.59× too long")
    expect(visitor.region("Where the risk is")).to_contain_text("left50%right50%")
    wait_for(lambda: visitor.painted("Survival curves", INK) > 500)
    assert visitor.painted("Survival curves", YELLOW) == 0

    visitor.button("Run Monte Carlo").click()
    visitor.sees("Monte Carlo agrees with the formula")
    wait_for(lambda: visitor.painted("Survival curves", YELLOW) > 50)
    page.reload()
    visitor.sees("Monte Carlo agrees with the formula")

    visitor.follow("What if")
    visitor.field("Safety factor").fill("2")
    page.keyboard.press("Enter")
    # Twice the stress on a slope of 3 is an eighth of the life.
    expect(visitor.figure("Lifetime with the changes")).to_have_text("2.16 years")
    visitor.sees("8× shorter")
    assert len(ok(client.get("/v1/structures/hoist"))["scenarios"]) == 1

    visitor.field("Scenario key").fill("doubled")
    visitor.button("Save as a scenario").click()
    expect(visitor.figure("Lifetime of the structure")).to_have_text("2.16 years")
