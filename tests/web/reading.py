"""Read figures and reports as a person would: their words, tables and shapes."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np

from tests.sites import Site, batch, ok, sensor, zone

SVG = "{http://www.w3.org/2000/svg}"
FIGURES = ("survival", "daily-damage", "statistics")
MARKUP = '<script>alert(1)</script><img src=x> & "$\\frac{a$" {{7*7}}'


def site_with(api, damages, **fields):
    """A zone and a sensor for each key, with those daily damages. None is a missing day."""
    resources = {
        "sensors": [sensor(key) for key in damages],
        "zones": [zone(k, k) for k in damages],
    }
    site = Site(api, **resources | fields)
    batches = [
        batch(number, damage, key)
        for key, days in damages.items()
        for number, damage in enumerate(days)
        if damage is not None
    ]
    if batches:
        ok(site.cycles(*batches))
    return site


def per_day(years):
    """The daily damage that gives a zone on category 80 this life at 5%."""
    return 1 / (365.25 * years)


def fetch(site, name, format="svg", **params):
    response = site.get(f"/scenarios/default/{name}", format=format, **params)
    assert response.status_code == 200, response.text
    return response


class Picture:
    def __init__(self, content):
        self.root = ElementTree.fromstring(content)
        self.title = self.root.find(f"{SVG}title").text
        self.lines = ["".join(text.itertext()) for text in self.root.iter(f"{SVG}text")]
        self.words = " ".join(self.lines)

    def paths(self, attribute, start):
        """The points of each path within a plot whose attribute begins so."""
        return [
            np.array(re.findall(r"-?[\d.]+", path.get("d")), dtype=float).reshape(-1, 2)
            for path in self.root.iter(f"{SVG}path")
            if path.get("clip-path") and path.get(attribute, "").startswith(start)
        ]


def picture(site, name, **params):
    return Picture(fetch(site, name, **params).content)


class Report(HTMLParser):
    def __init__(self, site, **params):
        super().__init__()
        self.response = site.get("/report", **params)
        assert self.response.status_code == 200, self.response.text
        self.tags, self.tables, self._chunks, self._in_cell = [], {}, [], False
        self.feed(self.response.text)
        self.words = " ".join("".join(self._chunks).split())
        self.pictures = [
            Picture(base64.b64decode(attributes["src"].partition(",")[2]))
            for tag, attributes in self.tags
            if tag == "img"
        ]

    def picture(self, title):
        (found,) = (one for one in self.pictures if one.title.startswith(title))
        return found

    def keys(self, table):
        return [" ".join(row[0].split()) for row in self.tables[table][1:]]

    def row(self, table, key):
        headings, *rows = ([" ".join(cell.split()) for cell in row] for row in self.tables[table])
        (found,) = (row for row in rows if row[0] == key)
        return dict(zip(headings, found, strict=True))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.append((tag, attributes))
        if attributes.get("role") == "region":
            self._rows = self.tables.setdefault(attributes["aria-label"], [])
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.lasttag != "style":
            self._chunks.append(data)
        if self._in_cell:
            self._rows[-1][-1] += data
