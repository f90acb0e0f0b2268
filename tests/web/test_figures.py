import io
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from palmgren.web import figures
from tests.sites import Site, batch, day, days_ago, ok, refused, zone
from tests.web.reading import FIGURES, MARKUP, SVG, fetch, per_day, picture, site_with

BLUE, INK, ALERT = "#0072b2", "#1a1a1a", "#9c3d00"


@pytest.fixture(scope="module")
def pair(api):
    """Two zones of 100 years each, whose days are opposed."""
    light, heavy = per_day(200), 3 * per_day(200)
    return site_with(api, {"a": [light, heavy] * 3, "b": [heavy, light] * 3}, synthetic=True)


def pixels(response):
    return imread(io.BytesIO(response.content))[:, :, :3]


def test_survival_states_the_weakest_links_life(pair):
    # 100 / 2^(1/1.5) = 63.0
    drawn = picture(pair, "survival")
    assert "5% probability of failure: 63 years for the structure, 100 years for" in drawn.words
    assert {"Whole structure: 63 years", "a: 100 years", "b: 100 years"} <= set(drawn.lines)


def test_the_structures_curve_is_the_weibull_law(pair):
    drawn = picture(pair, "survival", horizon_years=500)
    x, y = drawn.paths("stroke-width", "2.2")[0].T
    years = 500 * (x - x[0]) / (x[-1] - x[0])
    failed = 1 - 0.95 ** (2 * (years / 100) ** 1.5)
    assert (y - y[0]) / (y[-1] - y[0]) == pytest.approx(failed / failed[-1], abs=1e-3)


def test_a_lognormal_curve_is_drawn_and_read_at_the_chosen_risk(api):
    site = Site(api, zones=[zone(scatter="lognormal")])
    ok(site.cycles(batch(0, per_day(100))))
    drawn = picture(site, "survival", horizon_years=500, probability=0.5)
    # The median is 100 · 10^(0.2 · 1.645) = 213.
    assert "Life at 50% probability of failure: 213 years." in drawn.words
    x, y = drawn.paths("stroke-width", "2.2")[0].T
    years = 500 * (x[1:] - x[0]) / (x[-1] - x[0])
    failed = stats.norm.cdf(stats.norm.ppf(0.05) + np.log10(years / 100) / 0.2)
    assert (y[1:] - y[0]) / (y[-1] - y[0]) == pytest.approx(failed / failed[-1], abs=1e-3)


def test_today_and_the_inspections_stand_at_the_structures_age(api):
    site = site_with(api, {"a": [per_day(100)]}, in_service_since=days_ago(14_610), past_usage=2)
    body = {"key": "i", "day": days_ago(3_652), "found": "crack", "zones": ["a"]}
    ok(site.post("/inspections", body), 201)
    drawn = picture(site, "survival", horizon_years=50)
    x = drawn.paths("stroke-width", "2.2")[0][:, 0]
    today, _ = (
        float(path.get("d").split()[1])
        for path in drawn.root.iter(f"{SVG}path")
        if path.get("stroke") == ALERT and not path.get("id")
    )
    crack, _ = (one for one in drawn.root.iter(f"{SVG}use") if one.get("fill") == ALERT)
    ages = 50 * (np.array([today, float(crack.get("x"))]) - x[0]) / (x[-1] - x[0])
    assert ages == pytest.approx([40, 30], abs=0.02)
    assert "Today: 40 years in service. ▲ marks a crack" in drawn.words
    assert "heavier than measured, so these curves are too high" in drawn.words
    assert "40 years in service, beyond" in picture(site, "survival", horizon_years=9).words


def test_the_spectrum_comes_as_a_figure_that_ends_at_the_largest_range(site):
    ok(site.cycles({"sensor": "s", "day": day(0), "ranges": [58, 40], "counts": [10, 990]}))
    drawn = picture(site, "spectrum")
    assert "Cycles above the fatigue limit: 0 of 1,000." in drawn.words
    (spectrum,), (limit, _) = drawn.paths("stroke-width", "1.6"), drawn.paths("stroke", ALERT)
    # The limit, 58.9 MPa, is in the bin of 58 MPa. An SVG's y runs downwards.
    assert spectrum[:, 1].min() > limit[0, 1]
    assert pixels(fetch(site, "spectrum", "png")).std() > 0.05


def test_statistics_has_three_views(pair):
    titles = {"Histograms of daily damage", "Correlation of daily damage"}
    for view, count in (("all", 2), ("histograms", 1), ("correlation", 1)):
        drawn = picture(pair, "statistics", view=view)
        assert len(titles & set(drawn.lines)) == count
        assert drawn.lines.count("-1.00") == (0 if view == "histograms" else 2)


def test_a_histogram_gives_the_share_of_observed_days_at_zero(api):
    site = site_with(api, {"a": [0, None, 1e-6, 2e-6, 3e-6]})
    assert "25% of days at zero" in picture(site, "statistics").lines


def test_a_missing_day_is_hatched_and_a_day_without_damage_is_not(api):
    drawn = picture(site_with(api, {"a": [4e-6, 0, None, 2e-6]}), "daily-damage")
    (bars,), (hatch,) = drawn.paths("fill", BLUE), drawn.paths("fill", "url(")
    left, width = bars[:, 0].min(), np.ptp(bars[:, 0])
    assert np.unique((hatch[:, 0] - left) / width) == pytest.approx([0.5, 0.75], abs=1e-3)
    assert np.ptp(hatch[:, 1]) == pytest.approx(np.ptp(bars[:, 1]), abs=0.05)
    # The peak, and the mean over the three observed days.
    assert {"4e-6", "2e-6"} <= set(drawn.lines)


def test_a_day_is_underlined_when_under_99_percent_of_it_is_observed(api):
    site = Site(api)
    # 99% of a day is 85,536 seconds.
    seconds = (86_400, 85_540, 85_530, 86_400)
    ok(site.cycles(*(batch(n, observed_seconds=one) for n, one in enumerate(seconds))))
    drawn = picture(site, "daily-damage")
    (bars,), (line,) = drawn.paths("fill", BLUE), drawn.paths("fill", INK)
    left, width = bars[:, 0].min(), np.ptp(bars[:, 0])
    assert np.unique((line[:, 0] - left) / width) == pytest.approx([0.5, 0.75], abs=1e-3)


def test_a_long_history_keeps_its_one_peak_and_its_one_missing_day(api):
    days = [None if n == 700 else 1e-3 if n == 301 else 1e-9 for n in range(1_001)]
    site = Site(api)
    ok(site.cycles(*(batch(n - 1_001, damage) for n, damage in enumerate(days) if damage)))
    drawn = picture(site, "daily-damage")
    (bars,), (hatch,) = drawn.paths("fill", BLUE), drawn.paths("fill", "url(")
    day_of = (bars[:, 0] - bars[:, 0].min()) / np.ptp(bars[:, 0]) * 1_001
    assert day_of[bars[:, 1].argmin()] == pytest.approx(301, abs=1.1)
    assert np.ptp(hatch[:, 1]) == pytest.approx(np.ptp(bars[:, 1]) / 2, abs=0.05)
    assert "heaviest of 2 days" in drawn.words


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_says_what_it_shows_and_how_far_to_trust_it(pair, name):
    window = {"from": day(2)}
    words = picture(pair, name, **window).words
    for phrase in ("Synthetic data", pair.key, f"days from {day(2)}", f"revision {pair.revision}"):
        assert phrase in words
    assert "No recent data. Short record." in words
    response = fetch(pair, name, "png", **window)
    assert response.headers["content-type"] == "image/png"
    assert "short_record" in response.headers["palmgren-warnings"]
    assert pixels(response).std() > 0.05


def test_measured_data_is_not_called_synthetic(api):
    assert "ynthetic" not in fetch(site_with(api, {"a": [1e-6]}), "survival").text


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize(
    ("damages", "params", "says"),
    [
        ({}, {}, "has no zones, so its life is unknown"),
        ({"a": []}, {}, "No day is observed, so the life is unknown"),
        ({"a": [1e-6]}, {"from": day(5)}, "No day is observed in the chosen period"),
        ({"a": [1e-6], "b": []}, {}, "No data for b: the structure's life is unknown"),
        ({"a": [0], "b": [0]}, {}, "No damage counted for a, b"),
    ],
)
def test_an_unknown_life_never_looks_safe(api, name, damages, params, says):
    drawn = picture(site_with(api, damages), name, **params)
    assert says in drawn.words
    assert "Whole structure" not in drawn.words
    assert not drawn.paths("stroke-width", "2.2")


def test_of_many_zones_the_shortest_lives_are_drawn_and_all_are_counted(api):
    zones = [zone(f"z{n}", stress_factor=2 if n == 499 else 1) for n in range(500)]
    site = Site(api, zones=zones)
    ok(site.cycles(batch(-9_999, per_day(800)), batch(0, per_day(800))))
    # 800 / (499 + 8^1.5)^(1/1.5) = 12.3
    words = picture(site, "survival").words
    assert "12.3 years for the structure, 100 years for its worst zone" in words
    assert "Counted but not drawn: 464 zones" in words
    for name in FIGURES[1:]:
        drawn = picture(site, name)
        assert "Of 500 zones, only 36 are shown" in drawn.words
        assert "z499" in drawn.lines
        assert "z498" not in drawn.words


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("damage", "modulus"), [(1e-300, 0.1), (1e-30, 100), (1e8, 0.1), (1e8, 100)]
)
def test_extreme_lives_are_drawn(api, damage, modulus):
    site = Site(api, zones=[zone(weibull_modulus=modulus, detail_count=1_000_000)])
    ok(site.cycles(batch(0, damage)))
    for name in FIGURES:
        assert not {"nan", "inf"} & set(picture(site, name).words.split())


@pytest.mark.parametrize("name", [MARKUP, "$x_1$ and $", "Мост Γέφυρα"])
def test_a_name_stays_text(api, name):
    site = site_with(api, {"a": [1e-6]}, name=name)
    drawn = picture(site, "survival")
    assert f"{site.key}: {name}" in drawn.lines
    assert not {f"{SVG}script", f"{SVG}img"} & {element.tag for element in drawn.root.iter()}


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_name_that_the_font_lacks_gives_way_to_the_key(api):
    site = site_with(api, {"a": [1e-6]}, name="桥梁\x01\r\nX-Evil: 1\u202e")
    drawn = picture(site, "survival")
    assert site.key in drawn.lines
    assert drawn.title.endswith("桥梁 X-Evil: 1")
    headers = fetch(site, "survival", "png").headers
    assert headers["content-disposition"] == f'inline; filename="{site.key}-default-survival.png"'


@pytest.mark.parametrize("letter", "WmI")
@pytest.mark.parametrize("name", FIGURES)
def test_long_names_stay_on_the_page(api, name, letter):
    """The margin is 0.1 inch at 160 dpi: 16 pixels, less 2 for smoothing."""
    keys = [f"{'W' * 63}{n}" for n in range(3)]
    damages = {keys[0]: [1e-6, 2e-6, 4e-6], keys[1]: [3e-6, 2e-6, 1e-6], keys[2]: []}
    site = site_with(api, damages, key=f"long-{name}-{letter}", name=letter * 200)
    image = pixels(fetch(site, name, "png"))
    for edge in (image[:3], image[-3:], image[:, :3], image[:, -14:]):
        assert edge.min() == 1


@pytest.mark.parametrize("name", FIGURES)
def test_an_svg_needs_nothing_that_its_policy_forbids(pair, name):
    response = fetch(pair, name)
    assert response.headers["content-type"] == "image/svg+xml"
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert "unsafe" not in response.headers["content-security-policy"]
    for element in picture(pair, name).root.iter():
        assert element.tag.removeprefix(SVG) not in ("style", "script", "image")
        assert "style" not in element.attrib


def test_the_same_data_gives_the_same_bytes_in_any_thread_and_under_any_settings(pair):
    asked = [(name, format) for name in FIGURES for format in ("svg", "png")]
    first = [fetch(pair, *one).content for one in asked]
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight"}):
        with ThreadPoolExecutor(6) as pool:
            assert list(pool.map(lambda one: fetch(pair, *one).content, asked)) == first
        assert matplotlib.rcParams["font.size"] == 20


_ANOTHER_INSTANCE = """
import sys
from fastapi.testclient import TestClient
from palmgren.api.app import create_app
from palmgren.cli.database import opened

url, key, path = sys.argv[1:]
with opened(url, upgrade=False) as service, TestClient(create_app(service)) as client:
    assert "matplotlib" not in sys.modules
    sys.stdout.buffer.write(client.get(path, headers={"Authorization": key}).content)
assert "matplotlib.pyplot" not in sys.modules
"""


def test_another_process_loads_matplotlib_late_and_draws_the_same_bytes(service, admin, pair):
    url = service.database.engine.url.render_as_string(hide_password=False)
    arguments = [url, admin["Authorization"], f"{pair.url}/report"]
    done = subprocess.run(
        [sys.executable, "-c", _ANOTHER_INSTANCE, *arguments],
        capture_output=True,
        env=os.environ | {"PYTHONHASHSEED": "7"},
    )
    assert done.returncode == 0, done.stderr.decode()
    assert done.stdout == pair.get("/report").content


def test_a_full_queue_of_figures_is_told_to_come_back(pair, monkeypatch):
    places = threading.BoundedSemaphore(1)
    monkeypatch.setattr(figures, "_places", places)
    with places:
        response = pair.get("/scenarios/default/survival", format="svg")
    refused(response, 503, "waiting to be drawn")
    assert "retry-after" in response.headers
    fetch(pair, "survival")


def test_a_figure_keeps_the_limits_of_its_route(pair):
    refused(pair.get("/scenarios/default/survival", format="png", horizon_years=1e13), 422, "limit")
    refused(pair.get("/scenarios/default/statistics", format="svg", view="pie"), 422, "view")
