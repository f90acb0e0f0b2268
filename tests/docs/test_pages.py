"""The docs in step with the code."""

import re
from pathlib import Path

import pytest

from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.common.warnings import CATALOGUE
from tests.docs import warning_tables

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_table_of_limits_has_every_default():
    rows = re.findall(r"\| `PALMGREN_(\w+)` \| (\S+) \|", (ROOT / "docs/limits.md").read_text())
    stated = {name.lower(): float(value.replace(",", "")) for name, value in rows}
    assert stated == Limits().model_dump()


def test_the_page_of_warnings_is_not_stale():
    assert warning_tables.PAGE.read_text() == warning_tables.current_page(), "Run `make docs`."
    for code in CATALOGUE:
        assert f"| `{code}`<br>" in warning_tables.PAGE.read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()
