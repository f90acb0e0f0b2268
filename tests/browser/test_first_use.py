"""The whole job by hand alone: these tests make no API call of their own."""

from playwright.sync_api import expect

from tests.browser import waterloo
from tests.processes import ADMIN_KEY, wait_for
from tests.sites import day, days_ago

INK, YELLOW = "16212b", "f0e442"

# An action is a click, a filled field, a choice from a list, or a choice of files.
COUNT_ACTIONS = """
window.actions = 0;
for (const kind of ["pointerdown", "input"]) addEventListener(kind, () => window.actions++, true);
"""


def three_digits(years):
    return f"{float(f'{years:.3g}'):,g} years"


def create(visitor, name, columns, unit, curve, since=""):
    visitor.sign_in()
    visitor.follow("New structure")
    visitor.field("Name").fill(name)
    visitor.field("In service since").fill(since)
    visitor.field("Column names").fill(columns)
    visitor.field("Unit").select_option(unit)
    visitor.field("Recording").select_option("continuous")
    visitor.field("S-N curve").select_option(curve)
    visitor.button("Create the structure").click()


def upload_cycles(visitor, rows):
    visitor.provokes(422)  # The table is first offered as signals.
    visitor.choose_file("cycles.csv", "\n".join(["sensor,day,range,count", *rows]))
    visitor.sees("2 sensors, counted cycles")
    visitor.button("Upload 1 file").click()
    visitor.sees(f"Stored: {len(rows)} new")
    visitor.follow("See the life.")


def test_waterloo_goes_from_an_empty_service_to_its_report_in_under_30_actions(visitor, tmp_path):
    """It comes first in this file, while the service is empty."""
    bridge = waterloo.load_test(tmp_path)
    page = visitor.page
    page.evaluate(COUNT_ACTIONS)
    visitor.field("API key").fill(ADMIN_KEY)
    visitor.button("Sign in").click()
    visitor.follow("Create the first one.")

    visitor.field("Name").fill("Waterloo bridge")
    visitor.field("Time zone").fill("America/Chicago")
    visitor.field("In service since").fill("1990-01-01")
    visitor.field("Or read them from a file").set_input_files(bridge.runs[0])
    visitor.field("Only names that begin with").fill("B")
    visitor.sees("33 gauges")
    visitor.field("Unit").select_option("microstrain")
    expect(visitor.field("Recording")).to_have_value("")
    visitor.field("Recording").select_option("triggered")
    visitor.field("S-N curve").select_option("ec3-2005-80")
    visitor.field("Safety factor").fill("3")
    visitor.button("Create the structure").click()

    page.locator(".drop input").set_input_files([*bridge.runs, bridge.starts])
    visitor.sees("24 files read: 792 new")
    expect(visitor.row("R29.csv")).to_contain_text("2019-07-25 15:01:08")
    expect(visitor.region("Stored records")).to_contain_text("There are none.")
    visitor.button("Upload 24 files").click()
    expect(visitor.region("Stored records").locator("tbody tr")).to_have_count(24)
    visitor.follow("See the life.")

    lifetime = three_digits(bridge.lifetime_years())
    expect(visitor.figure("Lifetime of the structure")).to_have_text(lifetime)
    expect(visitor.region("What both assume")).to_contain_text("no load between triggered records")
    name, report = visitor.download("Download the report")
    assert name == "waterloo-bridge-default-report.html"
    assert lifetime in report.decode()
    # The steps above, counted by hand, show that the counter misses none.
    assert page.evaluate("actions") == 17 < 30


def test_slips_are_corrected_and_an_inspection_and_a_gateways_key_are_added(visitor):
    create(visitor, "Gantry", "left, right", "microstrain", "ec3-2005-160", since=days_ago(5_000))
    counts = {days_ago(3): 200, days_ago(2): 9_000, days_ago(1): 200}
    upload_cycles(
        visitor, [f"{key},{when},80,{n}" for key in ("left", "right") for when, n in counts.items()]
    )
    visitor.sees("No lifetime can be given")

    visitor.button("Correct the unit…").first.click()
    visitor.dialog.get_by_label("Unit").select_option("MPa")
    expect(visitor.dialog).to_contain_text("Stored numbers are not converted")
    visitor.save()

    visitor.follow("Inputs")
    visitor.follow("Zones", within="Inputs")
    visitor.field("Select all").check()
    visitor.button("Change…").click()
    visitor.field("S-N curve").select_option("ec3-2005-80")
    visitor.save()

    visitor.follow("Zones", within="Views of the structure")
    # Of 2e6 cycles, 9,400 in three days last 638 days.
    expect(visitor.fact("Miner's life")).to_have_text("1.75 years")
    visitor.button(days_ago(2)).click()
    visitor.button("Exclude this day…").click()
    visitor.field("All sensors").check()
    visitor.field("Reason").fill("Logger test")
    visitor.save()
    # 200 a day last 10,000 days.
    expect(visitor.fact("Miner's life")).to_have_text("27.4 years")

    visitor.follow("Life")
    # Two zones at a damage of 0.5: (0.5^1.5 + 1/2)^(2/3) − 0.5 = 0.3998, or 3,998 days.
    expect(visitor.figure("Remaining life")).to_have_text("10.9 years")
    visitor.button("Record an inspection…").first.click()
    visitor.field("Found").select_option("nothing")
    visitor.field("Method").select_option("magnetic-particle")
    visitor.save()
    # With S(x) = 0.95^(x^1.5), G(0.5) = 0.4 S(0.5) + 0.6 S(0.5 / 0.7) = 0.97451. Past 0.714 G is S,
    # which falls to 0.97451 · √0.95 at 1.00216, or 13.748 years from now.
    expect(visitor.figure("Remaining life")).to_have_text("13.7 years")
    visitor.sees("Without the inspections, the life is 10.9 years.")

    visitor.follow("Inputs")
    visitor.follow("Audit trail")
    expect(visitor.row("sensors/right")).to_contain_text("unit: microstrain → MPa")
    expect(visitor.row("zones/right")).to_contain_text("curve: ec3-2005-160 → ec3-2005-80")

    visitor.follow("Admin")
    visitor.button("New key").click()
    visitor.field("Name").fill("Gantry gateway")
    visitor.field("Role").select_option("gateway")
    visitor.field("All, later ones too").uncheck()
    visitor.field("Gantry").check()
    visitor.button("Save").click()
    secret = visitor.field("Secret").input_value()
    visitor.button("Close").click()
    expect(visitor.row("Gantry gateway")).to_contain_text("GatewayNevergantry")
    visitor.provokes(403)
    visitor.sign_in(secret)
    visitor.sees("That is a gateway's key")


def test_a_curve_a_simulation_and_a_what_if(visitor):
    page = visitor.page
    create(visitor, "Yard hoist", "left, right", "MPa", "ec3-2005-80")
    upload_cycles(
        visitor, [f"{key},{day(n)},80,200" for key in ("left", "right") for n in range(3)]
    )

    # 200 of 2e6 cycles a day last 10,000 days; two such zones, 2^(-1/1.5) of that.
    expect(visitor.figure("Usual figure: the worst zone alone")).to_have_text("27.4 years")
    expect(visitor.figure("Lifetime of the structure")).to_have_text("17.2 years")
    visitor.sees("1.59× too long")
    expect(visitor.region("Where the risk is, from new")).to_contain_text("left50%right50%")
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
    expect(visitor.field("Scenario").locator("option")).to_have_count(1)

    visitor.field("Scenario key").fill("doubled")
    visitor.button("Save as a scenario").click()
    expect(visitor.figure("Lifetime of the structure")).to_have_text("2.16 years")
