"""The Waterloo bridge's load test as files, or synthetic files of its shape where it is absent."""

import csv
from dataclasses import dataclass
from pathlib import Path

from tests.shared_data import SHARED


@dataclass
class LoadTest:
    """24 runs of one day with relative time, where 33 of the columns are strain."""

    runs: list[Path]
    starts: Path
    damages: list[float]
    """Each gauge's damage of that day, on category 80 with a safety factor of 3."""

    def lifetime_years(self):
        """From new to 5%, if every day is like that one: the weakest link, with modulus 1.5."""
        return sum(damage**1.5 for damage in self.damages) ** (-1 / 1.5) / 365.25


def real():
    folder = SHARED / "waterloo"
    with (folder / "expected.csv").open() as file:
        days = [row for row in csv.DictReader(file) if row["run"] == "all"]
    damages = [float(row["damage_category80_factor3"]) for row in days]
    return LoadTest(sorted(folder.glob("R??.csv")), folder / "runs.csv", damages)


def synthetic(folder):
    """In each run, every gauge rises to its own peak and falls back: one cycle."""
    peaks = {f"B{7000 + number}_18A": 100 + number for number in range(33)}
    heading = ",".join(["Time", *peaks, "A2149", "IW4-0624-0-CHAN-1"])
    rows = []
    for step in range(201):
        strains = [f"{peak * (100 - abs(step - 100)) / 100:.2f}" for peak in peaks.values()]
        rows.append(",".join([f"{(step + 1) / 100:.2f}", *strains, "0.001", "0.002"]))
    runs = [folder / f"R{number}.csv" for number in range(29, 53)]
    for run in runs:
        run.write_text("\n".join([heading, *rows, ""]))
    starts = [f"{run.stem},2019-07-25T15:{n + 1:02}:08.135\n" for n, run in enumerate(runs)]
    (folder / "runs.csv").write_text("".join(["run,start_local_time\n", *starts]))
    # The least range is 100 · 0.21 · 3 = 63 MPa, which is above the knee at 58.9.
    damages = [24 * (peak * 0.21 * 3 / 80) ** 3 / 2e6 for peak in peaks.values()]
    return LoadTest(runs, folder / "runs.csv", damages)


def load_test(folder):
    return real() if SHARED.is_dir() else synthetic(folder)
