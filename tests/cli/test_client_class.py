"""`palmgren_client.Client` against a real service. See tests/sites.py for the arithmetic."""

import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from palmgren_client import (
    Client,
    FileError,
    RefusedError,
    SettingsError,
    client,
    schemas,
)
from tests.sites import Site, batch, ok, sensor, zone

WHOLE = "(structure)"


@pytest.fixture
def gateway(url, secret, site):
    with Client(url, secret, site.key) as it:
        yield it


@pytest.fixture(scope="module")
def reader(url, secret, api):
    """Of two zones that each last 10,000 days from new, and one that takes no damage."""
    site = Site(
        api,
        in_service_since="2024-03-01",
        sensors=[sensor("s"), sensor("calm")],
        zones=[zone("y"), zone("z"), zone("idle", "calm")],
        scenarios=[{"key": "harsh", "safety_factor": 2}],
    )
    ok(site.cycles(*(batch(n, d, s) for n in range(3) for s, d in [("s", 1e-4), ("calm", 0)])))
    with Client(url, secret, site.key) as it:
        yield it


@pytest.mark.parametrize("kind", [list, iter, np.float32, pd.Series])
def test_cycles_are_sent_from_any_sequence(gateway, site, kind):
    answer = gateway.send_cycles("s", date(2024, 3, 1), kind([80, 160]), kind([200, 25]))
    assert answer["created"] == 1
    assert site.daily() == pytest.approx([2e-4])


@pytest.mark.parametrize(
    ("start", "values"),
    [
        ("2024-03-01T10:00:00", [0, 80, None, 0]),
        (datetime.fromisoformat("2024-03-01T11:00+01:00"), np.array([0, 80, np.nan, 0])),
        (pd.Timestamp("2024-03-01 10:00"), pd.Series([0, 80, pd.NA, 0], dtype="Int64")),
        (np.datetime64("2024-03-01T10:00", "ns"), np.ma.masked_equal([0, 80, -999, 0], -999)),
    ],
)
def test_samples_keep_their_start_and_their_gaps(gateway, start, values):
    (item,) = gateway.send_samples("s", start, 10, values)["items"]
    assert (item["start"], item["samples"], item["max_range"]) == ("2024-03-01T10:00:00Z", 3, 80)


@pytest.mark.parametrize("values", [pd.DataFrame([[0, 80], [80, 0]]), b"\x00\x50"])
def test_a_table_or_bytes_are_not_taken_for_samples(gateway, values):
    with pytest.raises(TypeError, match="cannot be sent"):
        gateway.send_samples("s", "2024-03-01T10:00:00", 10, values)


def test_a_file_finds_its_route_and_a_refusal_names_what_it_lacks(gateway, site, tmp_path):
    (tmp_path / "run.csv").write_text("time [s],s\n0,0\n1,80\n2,0\n")
    (tmp_path / "table.csv").write_text("sensor,day,range,count\ns,2024-03-02,80,4\n")
    with pytest.raises(RefusedError) as refusal:
        gateway.send_file(tmp_path / "run.csv")
    assert (refusal.value.code, refusal.value.parameters) == ("unreadable_file", ("start",))
    for name in ("run.csv", "table.csv"):
        gateway.send_file(tmp_path / name, start="2024-03-01T10:00:00")
    assert site.daily() == pytest.approx([1 / 2e6, 4 / 2e6])
    with pytest.raises(FileError, match="No such file"):
        gateway.send_file(tmp_path / "gone.csv")


def test_other_data_is_stored_only_if_asked(gateway, site):
    gateway.send_cycles("s", "2024-03-01", [80])
    assert gateway.send_cycles("s", "2024-03-01", [80])["unchanged"] == 1
    with pytest.raises(RefusedError) as refusal:
        gateway.send_cycles("s", "2024-03-01", [160])
    assert refusal.value.code == "different_data"
    gateway.send_cycles("s", "2024-03-01", [160], on_conflict="replace", dry_run=True)
    assert site.daily() == pytest.approx([1 / 2e6])
    gateway.send_cycles("s", "2024-03-01", [160], on_conflict="replace")
    assert site.daily() == pytest.approx([8 / 2e6])


def test_settings_come_from_the_environment_and_wrong_ones_are_named(
    url, secret, site, monkeypatch
):
    with pytest.raises(ValueError, match="PALMGREN_KEY"):
        Client(url)
    monkeypatch.setenv("PALMGREN_URL", url)
    monkeypatch.setenv("PALMGREN_KEY", secret)
    with Client() as it, pytest.raises(ValueError, match="PALMGREN_STRUCTURE"):
        it.lifetime()
    monkeypatch.setenv("PALMGREN_STRUCTURE", site.key)
    with Client() as it:
        assert it.get_structure()["key"] == site.key
        with pytest.raises(ValueError, match="Give a path"):
            it.get(f"{url}/v1/curves")
    with Client(key="wrong") as it, pytest.raises(SettingsError, match="Check `key`"):
        it.lifetime()
    with Client(structure="none") as it, pytest.raises(SettingsError, match="Check `structure`"):
        it.send_cycles("s", "2024-03-01", [])


def test_the_frame_of_lives_carries_the_warnings(reader):
    life = reader.lifetime()
    frame = life.frame()
    assert frame["days"].dropna().to_dict() == pytest.approx(
        {"y": 1e4, "z": 1e4, WHOLE: 1e4 / 2 ** (1 / 1.5)}
    )
    assert "no_damage" in frame.loc["idle", "warnings"]
    assert "no_damage" not in frame.loc["z", "warnings"]
    assert "short_record" in frame.loc[WHOLE, "warnings"]
    assert frame.attrs["warnings"] == life.warnings == life["warnings"]


def test_results_follow_the_main_scenario(gateway, site):
    gateway.send_cycles("s", "2024-03-01", [80], [200])
    ok(site.post("/scenarios", {"key": "harsh", "safety_factor": 2}), 201)
    ok(site.patch("", {"main_scenario": "harsh"}))
    assert gateway.lifetime().frame().loc["z", "days"] == pytest.approx(1250)
    assert gateway.lifetime("default").frame().loc["z", "days"] == pytest.approx(1e4)


def test_every_result_gives_its_frame(reader):
    approx = pytest.approx
    assert list(reader.lifetimes().frame().loc["z", "days"]) == approx([1e4, 1250])
    assert list(reader.lifetime(probability=[0.05, 0.5]).frame().loc["z", "probability"]) == [
        0.05,
        0.5,
    ]
    assert reader.what_if({"safety_factor": 2}).frame().loc["z", "days"] == approx(1250)
    left = reader.remaining_life(as_of=date(2024, 3, 4)).frame()
    assert left.loc["z", "damage_to_date"] == approx(3e-4)
    assert left.loc["z", "in_service_since"] == pd.Timestamp("2024-03-01")
    assert reader.equivalent_damage(last="2024-03-02").frame().loc["z", "total_damage"] == approx(
        2e-4
    )
    daily = reader.daily_damage(first="2024-03-03").frame().set_index(["zone", "day"])
    assert daily.loc["z", "damage"].to_dict() == approx({pd.Timestamp("2024-03-03"): 1e-4})
    survival = reader.survival(years=1e4 / 365.25).frame().set_index("zone")["survival"]
    assert (survival["z"], survival[WHOLE]) == approx((0.95, 0.95**2))
    bins = reader.spectrum(zone="z").frame().query("cycles > 0")
    assert list(bins.eval("from_mpa <= 80 <= to_mpa")) == [True]
    assert list(reader.statistics().frame().index) == ["y", "z", "idle"]
    assert reader.report().lower().startswith("<!doctype html")


def test_listings_have_every_page(reader, monkeypatch):
    assert reader.structure in [one["key"] for one in reader.fleet()]
    assert reader.records() == reader.alerts("resolved") == []
    monkeypatch.setattr(client, "_PAGE_SIZE", 2)
    assert list(reader.days("s").frame()["day"]) == list(pd.date_range("2024-03-01", periods=3))


def test_only_a_frame_needs_pandas(reader, monkeypatch):
    life = reader.lifetime()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        life.frame()


@pytest.mark.parametrize(
    ("options", "route"),
    [
        (schemas.LifetimeOptions, "lifetime"),
        (schemas.WhatIfOptions, "what-if"),
        (schemas.SurvivalOptions, "survival"),
        (schemas.RemainingOptions, "remaining-life"),
        (schemas.SpectrumOptions, "spectrum"),
        (schemas.ReportOptions, "report"),
    ],
)
def test_the_typed_keywords_are_the_routes_parameters(api, options, route):
    paths = api.app.openapi()["paths"]
    (operation,) = next(paths[path] for path in paths if path.endswith(f"/{route}")).values()
    names = {one["name"] for one in operation["parameters"] if one["in"] == "query"}
    assert options.__annotations__.keys() - {"first", "last"} == (
        names - {"from", "to", "format", "view", "scenario"}
    )
