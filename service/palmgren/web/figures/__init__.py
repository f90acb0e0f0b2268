"""The figures, as SVG or PNG. The same data gives the same bytes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

from palmgren.monitoring.assessment.spectrum_schemas import Spectrum
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.common.errors import NotReadyError
from palmgren.web.figures.choice import TimeAxis

Panel = Literal["survival", "daily-damage", "histograms", "correlation"]

# An SVG figure is shapes and text, so it needs no source at all.
SVG_POLICY = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

# A waiting figure holds one of the server's 40 threads, and uploads need some too.
MAX_WAITING = 24

# matplotlib's settings and fonts are shared by all threads.
_turn = threading.Lock()
_places = threading.BoundedSemaphore(MAX_WAITING)


@contextmanager
def _in_turn() -> Iterator[None]:
    """Wait until no other figure is being drawn, or refuse if too many are waiting."""
    if not _places.acquire(blocking=False):
        raise NotReadyError(f"{MAX_WAITING} figures are already waiting to be drawn.", "busy")
    try:
        with _turn:
            yield
    finally:
        _places.release()


def draw(
    study: Study, format: str, *panels: Panel, time: TimeAxis | None = None, alone: bool = True
) -> bytes:
    """Draw the panels one under the other. `format` is svg or png, and `time` is for survival.

    A figure that stands `alone` names its structure, scenario, revision and warnings itself.
    """
    with _in_turn():
        # matplotlib is slow to load and large, and most processes never draw.
        from palmgren.web.figures import daily, sheet, statistics, survival

        with sheet.house_style():
            page = sheet.Sheet(study, alone=alone)
            for panel in panels:
                match panel:
                    case "survival":
                        survival.paint(page, study, time or TimeAxis())
                    case "daily-damage":
                        daily.paint(page, study)
                    case "histograms":
                        statistics.paint_histograms(page, study)
                    case "correlation":
                        statistics.paint_correlation(page, study)
            return page.finish(format)


def draw_spectrum(study: Study, answer: Spectrum, format: str, *, alone: bool = True) -> bytes:
    """Draw the spectrum of one of the study's zones, as `draw` does a panel."""
    with _in_turn():
        from palmgren.web.figures import sheet, spectrum

        with sheet.house_style():
            page = sheet.Sheet(replace(study, warnings=answer.warnings), alone=alone)
            spectrum.paint(page, study, answer)
            return page.finish(format)
