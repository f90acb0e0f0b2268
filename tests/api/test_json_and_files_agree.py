"""JSON and files follow one rule for the `no_data` marker, and one for the allowed years."""

import pytest

from tests.sites import batch, ok, record, refused

# -9999.9 in single precision, whose numbers lie 1/1024 apart there: 9999 + 922/1024.
ROUGH_MARKER = -9999.900390625


@pytest.fixture(params=["json", "file"])
def form(request):
    return request.param


def send_signal(site, form, values, day="2024-03-01", **params):
    if form == "json":
        return site.signals(record(values, f"{day}T10:00:00Z"), **params)
    rows = [f"{day}T10:00:0{second}Z,{value}\n" for second, value in enumerate(values)]
    return site.file("signals", "time,s\n" + "".join(rows), **params)


def send_cycle(site, form, day):
    if form == "json":
        return site.cycles(batch(day, ranges=[80], counts=[1]))
    return site.file("cycles", f"sensor,day,range\ns,{day},80\n")


@pytest.mark.parametrize("written", [-9999.9, ROUGH_MARKER])
def test_the_marker_is_a_missing_sample_in_either_precision(site, form, written):
    answer = ok(send_signal(site, form, [0, 30, written, 70], no_data=-9999.9))
    assert answer["items"][0]["samples"] == 3
    assert (site.stored()["ranges"], site.stored()["counts"]) == ([70], [0.5])


def test_a_value_near_the_marker_is_a_sample(site, form):
    answer = ok(send_signal(site, form, [0, 30, 50.001, 70], no_data=50))
    assert answer["items"][0]["samples"] == 4


@pytest.mark.parametrize("day", ["1800-01-01", "1899-12-31"])
def test_cycles_may_be_from_1800_on(site, form, day):
    ok(send_cycle(site, form, day))
    assert site.stored(day)["ranges"] == [80]


@pytest.mark.parametrize("day", ["1800-01-01", "1899-12-31"])
def test_signals_may_be_from_1800_on(site, form, day):
    ok(send_signal(site, form, [0, 70], day))
    assert site.stored(day)["ranges"] == [70]


@pytest.mark.parametrize("day", ["2200-01-01", "2999-12-31"])
def test_a_day_up_to_2999_is_read_and_found_to_be_in_the_future(site, form, day):
    refused(send_cycle(site, form, day), 422, "future")
    refused(send_signal(site, form, [0, 70], day), 422, "future")


@pytest.mark.parametrize("day", ["1799-12-31", "3000-01-01"])
def test_other_years_are_refused(site, form, day):
    words = "from 1800 to 2999" if form == "json" else "not a valid date"
    refused(send_cycle(site, form, day), 422, words)
    refused(send_signal(site, form, [0, 70], day), 422, words)


@pytest.mark.parametrize("day", ["25032024", "18032024", "03252024"])
def test_eight_digits_with_the_year_last_are_not_taken_for_another_century(site, day):
    refused(send_cycle(site, "file", day), 422, "not a valid date")


def test_a_files_error_names_its_parameters_in_a_header(site):
    response = site.file("signals", "s\n1\n2\n")
    refused(response, 422, "no time column")
    assert response.headers["Palmgren-Parameters"] == "start sample_rate_hz columns"
