"""A figure's page: it grows downwards, and says whose data it shows and how far to trust it.

Positions are in inches from the top left corner.
"""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures import lettering, svg, wording

WIDTH = 7.2
MARGIN = 0.1
ROOM = WIDTH - 2 * MARGIN
SMALL = 7.5

INK = "#1a1a1a"
MUTED = "#555555"
FAINT = "#bbbbbb"
ALERT = "#9c3d00"
# From Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE = "#0072b2"
ORANGE = "#e69f00"
PALETTE = (BLUE, "#d55e00", "#009e73", "#cc79a7", ORANGE, "#56b4e9")

_PNG_DPI = 160
_LEGEND_ROW = 0.165
_STYLE = {
    "font.family": lettering.FONT,
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,
    # Hinting rounds each letter to whole pixels, so that a PNG would outgrow the measured widths.
    "text.hinting": "no_hinting",
    "svg.fonttype": "none",
    "svg.hashsalt": "palmgren",
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
}


def house_style() -> AbstractContextManager[None]:
    """Apply Palmgren's style over matplotlib's defaults, so that no matplotlibrc has a say."""
    return style.context(["default", _STYLE])


def _labelled(name: str | None, key: str) -> str:
    """Label a resource as "key: name", or by its key if the name adds nothing."""
    name = " ".join(wording.printable(name or "").split())
    return f"{key}: {name}" if name and name != key else key


class Sheet:
    """A page that panels are added to. `top` is where the next one begins."""

    def __init__(self, study: Study, *, alone: bool) -> None:
        self.alone = alone
        self.figure = Figure()
        self.top = MARGIN
        self._study = study
        self._titles: list[str] = []
        self._boxes: list[tuple[Axes, tuple[float, float, float, float]]] = []
        corner = ScaledTranslation(0, 1, self.figure.transFigure)  # type: ignore[arg-type]
        self._from_top = self.figure.dpi_scale_trans + corner

    def text(self, left: float, top: float, text: str, size: float = SMALL, **look: Any) -> None:
        """Write one line of text, with its middle at `top`."""
        self.figure.text(
            left, -top, text, size=size, va="center_baseline", transform=self._from_top, **look
        )

    def paragraph(self, text: str, size: float = SMALL, colour: str = MUTED) -> None:
        """Add text that wraps at the page's width."""
        leading = size / 52
        for line in lettering.wrapped(text, ROOM, size):
            self.text(MARGIN, self.top + leading / 2, line, size, color=colour)
            self.top += leading

    def heading(self, title: str) -> None:
        """Begin a panel with its title. Under the first, a lone figure names its subject."""
        self.top += 0.25 if self._titles else 0
        self.text(MARGIN, self.top + 0.1, title, 11, weight="bold")
        if self._study.config.structure.synthetic:
            look = {"ha": "right", "weight": "bold", "color": ALERT}
            self.text(WIDTH - MARGIN, self.top + 0.1, "Synthetic data", 9, **look)
        self.top += 0.24
        if self.alone and not self._titles:
            self._name_the_subject()
        self._titles.append(title)
        self.top += 0.06

    def instead(self, reason: str) -> None:
        """Add the reason why there is no plot, in the plot's place."""
        self.top += 0.3
        self.paragraph(reason, 10, ALERT)
        self.top += 0.3

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Create a plot's axes. They are placed in `finish`, once the page's height is known."""
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._boxes.append((axes, (left, top, width, height)))
        return axes

    def legend(self, entries: Sequence[tuple[Artist, str]], columns: int) -> None:
        """Add a legend of (symbol, label) entries."""
        self.figure.legend(
            *zip(*entries, strict=True),
            loc="upper left",
            bbox_to_anchor=(MARGIN, -self.top),
            bbox_transform=self._from_top,
            ncols=columns,
            fontsize=SMALL,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=3,
        )
        self.top += -(-len(entries) // columns) * _LEGEND_ROW + 0.05

    def finish(self, format: str) -> bytes:
        """Cut the page to the height of its contents, and return it as svg or png."""
        if self.alone:
            self._note_the_warnings()
        height = self.top + MARGIN
        self.figure.set_size_inches(WIDTH, height)
        for axes, (left, top, across, down) in self._boxes:
            axes.set_position(
                (left / WIDTH, 1 - (top + down) / height, across / WIDTH, down / height)
            )
        file = io.BytesIO()
        if format == "png":
            self.figure.savefig(file, format="png", dpi=_PNG_DPI, metadata={"Software": None})
            return file.getvalue()
        self.figure.savefig(
            file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
        structure = self._study.config.structure
        title = f"{'; '.join(self._titles)}. Structure {_labelled(structure.name, structure.key)}"
        title += ", synthetic data" if structure.synthetic else ""
        return svg.without_styles(file.getvalue(), title)

    def _name_the_subject(self) -> None:
        """Name the structure and the scenario, by key alone if the font cannot draw a name."""
        study = self._study
        structure, scenario = (
            label
            if lettering.drawable(label := _labelled(resource.name, resource.key))
            else resource.key
            for resource in (study.config.structure, study.config.scenarios[study.scenario])
        )
        self.paragraph(lettering.fitted(structure, ROOM, 8.5), 8.5, INK)
        scenario = lettering.fitted(scenario, ROOM / 2, SMALL)
        self.paragraph(
            f"Scenario {scenario} · {wording.period(study.window)} · revision {study.revision}"
        )

    def _note_the_warnings(self) -> None:
        if titles := wording.warning_titles(self._study.warnings).values():
            self.top += 0.05
            self.paragraph(f"Warnings, detailed in the report: {'. '.join(titles)}.", colour=ALERT)
