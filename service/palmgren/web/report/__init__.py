"""The report: one HTML page that needs nothing else, and prints on A4."""

import base64
import hashlib
from importlib import resources

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from palmgren import __version__
from palmgren.web import figures
from palmgren.web.figures import wording
from palmgren.web.figures.choice import TimeAxis
from palmgren.web.report.contents import MIN_DAYS_FOR_STATISTICS, Contents

_STYLE = (resources.files(__name__) / "templates" / "report.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
# A saved file has no headers, so the page carries this much itself.
_PAGE_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; "
    "base-uri 'none'; form-action 'none'"
)
POLICY = f"{_PAGE_POLICY}; frame-ancestors 'none'"


def _printable(value: object) -> object:
    plain = isinstance(value, str) and not isinstance(value, Markup)
    return wording.printable(str(value)) if plain else value


_templates = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_printable,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": wording.number,
    "percent": wording.percent,
    "duration": wording.duration,
    "interval": wording.interval,
    "counted": wording.counted,
    "period": wording.period,
    "some": wording.some,
    "severity": wording.SEVERITIES.__getitem__,
    "exact": lambda value: f"{value:,.10g}",
}


def render(contents: Contents) -> str:
    """Draw the report's figures, and fill in its templates."""
    study = contents.study
    time = TimeAxis(probability=contents.query.probability, as_of=contents.as_of)
    pictures = {
        panel: _data_url(figures.draw(study, "svg", panel, time=time, alone=False))
        for panel in _panels(contents)
    }
    spectra = {
        one.zone: _data_url(figures.draw_spectrum(study, one, "svg", alone=False))
        for one in contents.spectra
    }
    return _templates.get_template("report.html").render(
        vars(contents),
        pictures=pictures,
        spectrum_pictures=spectra,
        min_days_for_statistics=MIN_DAYS_FOR_STATISTICS,
        style=Markup(_STYLE),
        policy=Markup(_PAGE_POLICY),
        version=__version__,
    )


def _panels(contents: Contents) -> list[figures.Panel]:
    """Choose the figures that the record can support."""
    zones = contents.study.zones
    supported: dict[figures.Panel, bool] = {
        "survival": any(zone.status == "ok" for zone in zones),
        "daily-damage": contents.span is not None and contents.span[2] > 1,
        "histograms": contents.has_statistics,
        "correlation": contents.has_statistics and len(zones) > 1,
    }
    return [panel for panel, is_supported in supported.items() if is_supported]


def _data_url(svg: bytes) -> str:
    """Put a figure in a URL, so that the page needs no other file."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
