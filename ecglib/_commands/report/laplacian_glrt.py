"""The GLRT paper's part of the report: its Table 1, and each way of reading the paper."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecglib._commands.report.parts import Section, settings
from ecglib.datasets import CohortTables
from ecglib.papers import claims
from ecglib.papers import laplacian_glrt as paper
from ecglib.teach import figure

_READINGS = (
    "The paper can be read in several ways. For each, the table gives the mean over the twelve "
    "detectors, in percent. The threshold may be compared with the paper's Eq. 10 (equation) or "
    "with the step's area in degrees (area). The search may stop at deflation or cover the whole "
    "file. The steady angle is our own less noisy variant. We judge the first row: it uses the "
    "equations as printed, and it doesn't count an alarm at the balloon's release, which would be "
    "too late. We did not choose it by its score."
)


def section(tables: CohortTables, everyone: bool) -> Section:
    results = paper.results(tables, everyone=everyone)
    return Section(
        name="laplacian_glrt",
        title="Laplacian GLRT",
        citation="D. Romero, J. P. Martínez, P. Laguna and E. Pueyo. Detection of Acute Ischemia "
        "Episodes from QRS Angles Changes Using a Laplacian Noise Model. Computing in Cardiology, "
        "2014.",
        idea="A statistical test looks for a step in a QRS angle, and raises an alarm.",
        claims=claims.laplacian_glrt(tables, everyone=everyone),
        figures=[_auc_figure(results)],
        choices=(_READINGS, _readings(tables, everyone)),
        results=results,
        note="Each detector is tuned on the patients that it scores, as in the paper. Its rows "
        "are reproduced only if it is also better than chance on held-out patients.",
        settings=settings(paper.results, everyone=everyone),
    )


def _readings(tables: CohortTables, everyone: bool) -> pd.DataFrame:
    found = paper.readings(tables, everyone=everyone).reset_index()
    columns = {
        "Angle": found["steady"].map({False: "the paper's", True: "steady"}),
        "Search": found["whole_file"].map({False: "to deflation", True: "whole file"}),
        "Threshold": found["reading"],
        "AUC": found["auc_percent"],
        "Change in AUC": found["auc_percent"] - found["auc_percent"].iloc[0],
        "Sensitivity": found["se_percent"],
        "Specificity": found["sp_percent"],
        **{f"AUC, {artery}": found[artery] for artery in ("LAD", "RCA", "LCX")},
    }
    return pd.DataFrame(columns).round()


def _auc_figure(results: pd.DataFrame) -> Figure:
    rows = results[results["quantity"].str.contains(": AUC")]
    heights = np.arange(len(rows))
    title = "Table 1. Each detector's AUC and its 95% interval, beside the published value"
    fig, ax = figure(title, rows["data"].iloc[0], height=3.6)
    ax.hlines(heights, rows["low"], rows["high"], color="C0")
    ax.plot(rows["ours"], heights, "C0o", label="this run")
    ax.plot(rows["published"], heights, "k|", markersize=12, label="published")
    ax.axvline(50, color="0.6", linestyle=":", label="chance")
    ax.set_yticks(heights, [quantity.split(":")[0] for quantity in rows["quantity"]])
    ax.set_xlabel("AUC (%)")
    ax.invert_yaxis()
    fig.legend(loc="outside right center")
    return fig
