"""The service's answers: plain dictionaries and lists, which can also give a pandas frame."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from palmgren_client.schemas import Caveat

if TYPE_CHECKING:
    import pandas as pd

Answer = Mapping[str, Any]
Rows = list[dict[str, Any]]

# The zone of the row for the whole structure, as in the service's CSV files.
WHOLE = "(structure)"

_DAYS = {
    *("day", "first_day", "last_day", "in_service_since"),
    *("remaining_until", "inspect_by", "target_index_date"),
}
_INSTANTS = {"start", "end", "opened_at", "resolved_at"}


class Result(dict[str, Any]):
    """A result, with the fields of the API's JSON."""

    def __init__(self, answer: Answer, rows: Callable[[Answer], Rows], index: str = "") -> None:
        super().__init__(answer)
        self._rows = rows
        self._index = index

    @property
    def warnings(self) -> list[Caveat]:
        """The reasons to act, or to trust the result less, the gravest first."""
        return list(self.get("warnings", []))

    def frame(self) -> "pd.DataFrame":
        """Tabulate the result. This needs pandas. The warnings are in `attrs["warnings"]`."""
        frame = _frame(self._rows(self))
        if self._index in frame:
            frame = frame.set_index(self._index)
        frame.attrs["warnings"] = self.warnings
        return frame


class Listing(list[dict[str, Any]]):
    """Every item of a collection."""

    def frame(self) -> "pd.DataFrame":
        """Tabulate the items, one in each row. This needs pandas."""
        return _frame(self)


def _frame(rows: Rows) -> "pd.DataFrame":
    """Build a frame, with nested fields as dotted columns, and with days and instants as times."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("A frame needs pandas: pip install pandas") from error
    frame = pd.json_normalize(list(rows))
    for name in frame.columns:
        if name in _DAYS:
            # In seconds, since a life may end after 2262, where nanoseconds do.
            frame[name] = frame[name].astype("datetime64[s]")
        elif name in _INSTANTS:
            frame[name] = pd.to_datetime(frame[name], utc=True, format="ISO8601")
        elif frame[name].isna().all():
            frame[name] = float("nan")
    return frame


def _with_warnings(answer: Answer, rows: Iterable[Answer]) -> Rows:
    """Give each zone's row the codes of its warnings and the general ones, and `WHOLE` all."""

    def codes(zone: str) -> str:
        found = [
            w["code"] for w in answer["warnings"] if zone == WHOLE or w["zone"] in (zone, None)
        ]
        return " ".join(dict.fromkeys(found))

    return [{**row, "warnings": codes(row["zone"])} for row in rows]


def zone_rows(answer: Answer) -> Rows:
    """Give a row for each zone, and one for the whole structure if the answer has it."""
    whole = [{"zone": WHOLE, **answer["structure"]}] if "structure" in answer else []
    return _with_warnings(answer, [*answer["zones"], *whole])


def lifetime_rows(answer: Answer) -> Rows:
    """Give a row for each zone and for the whole structure, at each probability."""
    rows = []
    for quantile in answer["quantiles"]:
        common = {"scenario": answer["scenario"], "probability": quantile["probability"]}
        of_whole = {k: v for k, v in quantile.items() if k not in ("zones", "structure")}
        rows += [common | zone for zone in quantile["zones"]]
        rows.append(common | {"zone": WHOLE} | quantile["structure"] | of_whole)
    return _with_warnings(answer, rows)


def scenario_rows(answer: Answer) -> Rows:
    """Give the lifetime's rows of every scenario."""
    return [row for scenario in answer["scenarios"] for row in lifetime_rows(scenario)]


def daily_rows(answer: Answer) -> Rows:
    """Give a row for each day and zone."""
    return [
        {"day": day, "zone": zone["zone"], "damage": damage, "observed_fraction": fraction}
        for zone in answer["zones"]
        for day, damage, fraction in zip(
            answer["days"], zone["damage"], zone["observed_fraction"], strict=True
        )
    ]


def survival_rows(answer: Answer) -> Rows:
    """Give a row for each time and zone, and for the whole structure."""
    curves = {WHOLE: answer["structure"]} | {z["zone"]: z["survival"] for z in answer["zones"]}
    return [
        {"years": years, "zone": zone, "survival": curve[n] if curve else None}
        for zone, curve in curves.items()
        for n, years in enumerate(answer["years"])
    ]


def spectrum_rows(answer: Answer) -> Rows:
    """Give a row for each bin of stress range."""
    edges = answer["edges_mpa"]
    return [
        {"from_mpa": edges[n], "to_mpa": edges[n + 1], "cycles": cycles, "damage": damage}
        for n, (cycles, damage) in enumerate(zip(answer["cycles"], answer["damage"], strict=True))
    ]
