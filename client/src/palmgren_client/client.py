"""The class with which a gateway or a notebook uses the service."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self, Unpack

from palmgren_client import results, schemas
from palmgren_client.connection import DEFAULT_RETRIES, DEFAULT_URL, Connection, path_of
from palmgren_client.encoding import as_json, as_query
from palmgren_client.files import Body, request_body
from palmgren_client.results import Listing, Result
from palmgren_client.routing import post_file, settled_kind
from palmgren_client.schemas import CycleBatch, SignalRecord, UploadOptions, UploadResult

_PAGE_SIZE = 1_000


class Client:
    """Sends one structure's data to a Palmgren service, and reads its results.

    `url`, `key` and `structure` default to PALMGREN_URL, PALMGREN_KEY and PALMGREN_STRUCTURE. While
    the service is busy or away, a request is repeated up to `retries` times, and `on_retry` is told
    the reason for each wait. A request that fails raises a `ClientError`.

    Results are those of the structure's main scenario, unless `scenario` names another. Their
    keywords are the API's query parameters, with `first` and `last` for `from` and `to`.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        structure: str | None = None,
        *,
        retries: int = DEFAULT_RETRIES,
        on_retry: Callable[[str], object] | None = None,
    ) -> None:
        self.structure = _setting(structure, "PALMGREN_STRUCTURE")
        self._connection = Connection(
            _setting(url, "PALMGREN_URL", DEFAULT_URL),
            _setting(key, "PALMGREN_KEY"),
            retries,
            on_retry,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections to the service."""
        self._connection.close()

    def create_structure(self, body: Mapping[str, Any]) -> dict[str, Any]:
        """Create a structure with its sensors and zones, and make it this client's."""
        created = self._connection.json("POST", "/v1/structures", {}, Body.of(as_json(body)))
        self.structure = created["key"]
        return created

    def send_cycles(
        self,
        sensor: str,
        day: schemas.Day,
        ranges: Iterable[float],
        counts: Iterable[float] | None = None,
        *,
        part: str | None = None,
        observed_seconds: float | None = None,
        unit: str | None = None,
        **options: Unpack[UploadOptions],
    ) -> UploadResult:
        """Store a sensor's counted cycles: ranges from peak to valley, never amplitudes.

        They stand for the whole day, unless `observed_seconds` gives less.
        """
        batch = CycleBatch(
            sensor=sensor,
            day=day,
            ranges=ranges,
            counts=counts,
            part=part,
            observed_seconds=observed_seconds,
            unit=unit,
        )
        return self.send_batches([batch], **options)

    def send_batches(
        self, batches: Iterable[CycleBatch], **options: Unpack[UploadOptions]
    ) -> UploadResult:
        """Store the cycles of several sensors or days, all or none."""
        return self._upload("cycles", as_query(options), Body.of(as_json({"batches": batches})))

    def send_samples(
        self,
        sensor: str,
        start: schemas.Moment,
        sample_rate_hz: float,
        values: Iterable[float | None],
        *,
        unit: str | None = None,
        **options: Unpack[UploadOptions],
    ) -> UploadResult:
        """Have a sensor's evenly spaced samples counted and stored. None or NaN is a missing one.

        A `start` without an offset is in the structure's time zone.
        """
        record = SignalRecord(
            sensor=sensor, start=start, sample_rate_hz=sample_rate_hz, values=values, unit=unit
        )
        return self.send_records([record], **options)

    def send_records(
        self, records: Iterable[SignalRecord], **options: Unpack[UploadOptions]
    ) -> UploadResult:
        """Have the samples of several sensors or starts counted and stored, all or none."""
        return self._upload("signals", as_query(options), Body.of(as_json({"signals": records})))

    def send_file(
        self,
        path: str | os.PathLike[str],
        kind: schemas.Kind = "auto",
        **options: Unpack[schemas.FileOptions],
    ) -> UploadResult:
        """Store a logger's file or a cycle table, whole or not at all."""
        parameters = as_query(options)
        kind = settled_kind(kind, parameters)
        with request_body(Path(path)) as body:
            return post_file(self._upload, kind, parameters, body)

    def get_structure(self) -> dict[str, Any]:
        """Get the structure, with its sensors, zones and scenarios."""
        return self.get(self._path())

    def lifetime(
        self, scenario: str | None = None, **query: Unpack[schemas.LifetimeOptions]
    ) -> Result:
        """Get the life from new of the structure and of each zone."""
        return Result(self._result(scenario, "lifetime", query), results.lifetime_rows, "zone")

    def lifetimes(self, **query: Unpack[schemas.LifetimeOptions]) -> Result:
        """Get the life from new under every scenario."""
        return Result(self.get(self._path("lifetimes"), **query), results.scenario_rows, "zone")

    def remaining_life(
        self, scenario: str | None = None, **query: Unpack[schemas.RemainingOptions]
    ) -> Result:
        """Get the years left, given the structure's age and no failure so far."""
        return Result(self._result(scenario, "remaining-life", query), results.zone_rows, "zone")

    def what_if(
        self, scenario: Mapping[str, Any], **query: Unpack[schemas.WhatIfOptions]
    ) -> Result:
        """Get the life under a scenario that is not stored, such as `{"safety_factor": 1.35}`."""
        body = Body.of(as_json(scenario))
        answer = self._connection.json("POST", self._path("what-if"), as_query(query), body)
        return Result(answer, results.lifetime_rows, "zone")

    def daily_damage(self, scenario: str | None = None, **query: Unpack[schemas.Window]) -> Result:
        """Get each zone's Miner damage and observed fraction on each day."""
        return Result(self._result(scenario, "daily-damage", query), results.daily_rows)

    def equivalent_damage(
        self, scenario: str | None = None, **query: Unpack[schemas.Window]
    ) -> Result:
        """Get each zone's mean damage per observed day, and its equivalent stress range."""
        return Result(self._result(scenario, "equivalent-damage", query), results.zone_rows, "zone")

    def survival(
        self, scenario: str | None = None, **query: Unpack[schemas.SurvivalOptions]
    ) -> Result:
        """Get the probability of no failure against years from new."""
        return Result(self._result(scenario, "survival", query), results.survival_rows)

    def statistics(self, scenario: str | None = None, **query: Unpack[schemas.Window]) -> Result:
        """Get the histograms, correlations and trends of daily damage."""
        return Result(self._result(scenario, "statistics", query), results.zone_rows, "zone")

    def spectrum(
        self, scenario: str | None = None, **query: Unpack[schemas.SpectrumOptions]
    ) -> Result:
        """Get a zone's cycles and damage by stress range. By default it is the governing zone."""
        return Result(self._result(scenario, "spectrum", query), results.spectrum_rows)

    def report(self, scenario: str | None = None, **query: Unpack[schemas.ReportOptions]) -> str:
        """Get the report, as a self-contained HTML page. Save it as UTF-8."""
        parameters = as_query({"scenario": self._scenario(scenario), **query})
        return self._connection.request("GET", self._path("report"), parameters).text

    def days(self, sensor: str, **query: Unpack[schemas.Window]) -> Listing:
        """List the days on which a sensor holds data, oldest first."""
        return self.get_all(self._path("sensors", sensor, "days"), **query)

    def records(self, sensor: str | None = None, **query: Unpack[schemas.Window]) -> Listing:
        """List the stored signal records of one sensor or of all, newest first."""
        return self.get_all(self._path("records"), sensor=sensor, **query)

    def alerts(
        self,
        state: Literal["open", "acknowledged", "resolved"] | None = None,
        *,
        all_structures: bool = False,
    ) -> Listing:
        """List the alerts of this client's structure, or of all if it has none or you ask so."""
        structure = None if all_structures else self.structure or None
        return self.get_all("/v1/alerts", structure=structure, state=state)

    def fleet(
        self,
        *,
        q: str | None = None,
        severity: schemas.Severity | None = None,
        sort: str | None = None,
    ) -> Listing:
        """List every structure that the key may read, with its life and warnings."""
        return self.get_all("/v1/fleet", q=q, severity=severity, sort=sort)

    def get(self, path: str, /, **query: object) -> dict[str, Any]:
        """Get the JSON of any route, such as `/v1/curves/ec3-2005-71`."""
        return self._connection.json("GET", path, as_query(query))

    def get_all(self, path: str, /, **query: object) -> Listing:
        """Get the items of all pages of any collection, such as `/v1/curves`."""
        items, page = Listing(), {"limit": _PAGE_SIZE, **query}
        while True:
            answer = self.get(path, **page)
            items.extend(answer["items"])
            if not answer["next_cursor"]:
                return items
            page["cursor"] = answer["next_cursor"]

    def _path(self, *steps: str) -> str:
        if not self.structure:
            raise ValueError("Give the client a `structure`, or set PALMGREN_STRUCTURE.")
        return path_of(self.structure, *steps)

    def _upload(self, route: str, parameters: Mapping[str, Any], body: Body) -> UploadResult:
        return self._connection.upload(self._path(route), parameters, body)

    def _scenario(self, scenario: str | None) -> str:
        return scenario or self.get_structure().get("main_scenario", "default")

    def _result(
        self, scenario: str | None, name: str, query: Mapping[str, object]
    ) -> results.Answer:
        return self.get(self._path("scenarios", self._scenario(scenario), name), **query)


def _setting(given: str | None, variable: str, default: str = "") -> str:
    """Fall back on the environment only for None: an empty argument is a slip, not a choice."""
    return os.environ.get(variable) or default if given is None else given
