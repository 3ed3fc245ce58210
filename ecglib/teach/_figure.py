"""The course's figure: one style, a title that says what to see, and the data's origin."""

import io
import textwrap
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ecglib._errors import InputError

# Okabe and Ito's palette, which suits colour-blind readers: "C0" to "C7" in a lesson.
_PALETTE = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#888888"]
ARTERY_COLORS = {"LAD": "C1", "RCA": "C0", "LCX": "C2"}

_ORIGINS = ("simulated", "real", "synthetic", "published")
_WIDTH_IN, _DPI = 9.0, 130
DISPLAY_WIDTH_PX = 860

matplotlib.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=_PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # a fixed position avoids a costly search at every redraw
        "axes.formatter.useoffset": False,
        "font.size": 9.5,
        "legend.fontsize": 9,
        "legend.edgecolor": "none",
        "legend.framealpha": 0.85,
        "lines.linewidth": 1.4,
    }
)


class LessonFigure(Figure):
    """A figure that shows itself in a notebook without pyplot, as a compact PNG."""

    def __repr__(self) -> str:
        return f"<Figure: {' '.join(self.get_suptitle().split())}>"

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return to_png(self), {"width": DISPLAY_WIDTH_PX}


def figure(
    title: str, data: str, rows: int = 1, cols: int = 1, *, height: float = 3.4, **options: Any
) -> tuple[Figure, Any]:
    """Make a figure and its axes, as ``plt.subplots`` does. Show it with ``show(fig)``.

    Parameters
    ----------
    title
        What the reader should see.
    data
        Where the data comes from. It starts with "simulated" (the heart model), "real",
        "synthetic" (an artificial signal or a drawing) or "published" (a paper's figures).
    rows, cols, options
        Passed to ``Figure.subplots``. With ``rows=0`` you add the axes yourself.
    height
        In inches, without the title. Every figure is 9 inches wide.
    """
    if not data.startswith(_ORIGINS):
        raise InputError(f"data is {data!r}. Start it with one of: {', '.join(_ORIGINS)}.")
    lines = textwrap.wrap(title, 92)
    top_in, bottom_in = 0.1 + 0.2 * len(lines), 0.2
    total_in = height + top_in + bottom_in
    fig = LessonFigure(figsize=(_WIDTH_IN, total_in), dpi=_DPI)
    # The side margins leave an explorer room for tick labels that widen.
    rect = (0.012, bottom_in / total_in, 0.976, height / total_in)
    fig.set_layout_engine("constrained", rect=rect)
    # Titles may quote a user's file, so a $ in them must not start a formula.
    heading = fig.suptitle(
        "\n".join(lines), x=0.012, y=1 - 0.06 / total_in,
        ha="left", size=11, weight="bold", parse_math=False,
    )  # fmt: skip
    heading.set_in_layout(False)
    fig.text(
        0.988, 0.05 / total_in, f"Data · {data}",
        ha="right", size=8.5, color="0.3", style="italic", parse_math=False,
    )  # fmt: skip
    return fig, fig.subplots(rows, cols, **options) if rows else None


def shade(axes: Any, start: float, stop: float, label: str | None = None) -> None:
    """Shade a stretch of time, such as the occlusion, on one axis or several."""
    targets: list[Axes] = list(np.ravel(axes))
    for ax in targets:
        ax.axvspan(start, stop, color="0.92", zorder=0, linewidth=0)
    if label:
        targets[0].text(
            (start + stop) / 2, 1.01, label, transform=targets[0].get_xaxis_transform(),
            ha="center", va="bottom", size=8.5, color="0.3", parse_math=False,
        )  # fmt: skip


def to_png(fig: Figure) -> bytes:
    """Render with a 256-colour palette, which makes stored notebooks a third the size."""
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.quantize(256, method=Image.Quantize.FASTOCTREE)
    # Quantising averages the background with its near neighbours; make it white again.
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[(palette >= 251).all(axis=1)] = 255
    image.putpalette(palette.ravel().tolist())
    buffer = io.BytesIO()
    image.save(buffer, format="png")
    return buffer.getvalue()
