"""ECG plots: the clinical 12-lead page, and leads stacked on one axis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecglib.record import Record, add_limb_leads
from ecglib.teach._figure import figure

_PAGE = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"))
_MM_PER_S, _MM_PER_UV = 25, 0.01
_COLUMN_S, _ROW_MM, _MARGIN_MM = 2.5, 30, 10


def plot_12_leads(record: Record, title: str, data: str, *, start_s: float = 0) -> Figure:
    """Draw ten seconds as a clinical page: 25 mm/s, 10 mm/mV, with lead II as a rhythm strip.

    Each column shows the next 2.5 s, as on paper. Limb leads are derived where they can be,
    and a lead that the record lacks is marked so. `title` and `data` are as for `figure`.
    """
    page = add_limb_leads(record.crop(start_s, start_s + 4 * _COLUMN_S))
    traces = dict(zip(page.leads, page.signal_uv.T, strict=True))
    if "-aVR" in traces:
        traces.setdefault("aVR", -traces["-aVR"])
    width_mm, height_mm = _MARGIN_MM + 4 * _COLUMN_S * _MM_PER_S, 4 * _ROW_MM + 5
    fig, ax = figure(title, data, height=4.5)
    _draw_paper(ax, width_mm, height_mm)
    time_s = page.time_s
    for row, names in enumerate((*_PAGE, ("II",))):
        zero_mm = height_mm - 20 - row * _ROW_MM
        ax.plot([1, 3, 3, 8, 8, 9.5], zero_mm + np.array([0, 0, 10, 10, 0, 0]), "k", lw=0.8)
        span_s = 4 * _COLUMN_S / len(names)
        for column, name in enumerate(names):
            left_s = column * span_s
            label = name if name in traces else f"{name}: not recorded"
            ax.text(_MARGIN_MM + left_s * _MM_PER_S + 1, zero_mm + 10, label, weight="bold")
            shown = (time_s >= left_s) & (time_s < left_s + span_s - 0.04)
            if name in traces:
                trace_mm = _centred(traces[name][shown]) * _MM_PER_UV
                ax.plot(_MARGIN_MM + time_s[shown] * _MM_PER_S, zero_mm + trace_mm, "k", lw=0.7)
    ax.set_xlabel("25 mm/s, 10 mm/mV: a large square is 200 ms by 500 µV; the pulse is 1 mV")
    return fig


def stack_leads(
    ax: Axes, record: Record, start_s: float, stop_s: float, *, gap_uv: float = 2000, **style: Any
) -> None:
    """Draw every lead on one axis, the first on top, each `gap_uv` under the last.

    Each lead is drawn about its own median. `style` goes to ``Axes.plot``.
    """
    part = record.crop(start_s, stop_s)
    time_s = part.time_s + round(start_s * record.fs) / record.fs
    offsets = -gap_uv * np.arange(len(part.leads))
    traces = np.column_stack([_centred(trace) for trace in part.signal_uv.T])
    ax.plot(time_s, traces + offsets, **{"color": "k", "linewidth": 0.8, **style})
    ax.set_yticks(offsets, part.leads, parse_math=False)
    ax.set(xlabel="Time (s)", ylabel=f"Leads, {gap_uv:g} µV apart", xlim=(start_s, stop_s))


def _centred(trace: np.ndarray) -> np.ndarray:
    return trace - np.nanmedian(trace) if np.isfinite(trace).any() else trace


def _draw_paper(ax: Axes, width_mm: float, height_mm: float) -> None:
    for step_mm, color, width in ((1, "#fbe3e0", 0.4), (5, "#eeaaa2", 0.6)):
        style: dict[str, Any] = {"color": color, "linewidth": width, "zorder": 0}
        ax.vlines(np.arange(0, width_mm + 1, step_mm), 0, height_mm, **style)
        ax.hlines(np.arange(0, height_mm + 1, step_mm), 0, width_mm, **style)
    ax.set(xlim=(0, width_mm), ylim=(0, height_mm), xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)
