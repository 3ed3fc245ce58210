"""The distribution paper's part of the report, with its Fig. 3 and 4 redrawn."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from ecglib._commands.report.parts import Section, settings
from ecglib._errors import InputError
from ecglib.datasets import CohortTables
from ecglib.methods.distribution_features import FEATURES
from ecglib.papers import claims
from ecglib.papers import distribution_parameters as paper
from ecglib.teach import figure

_ABOUT_SIGMA = (
    "The paper divides each feature by an SD, σ, but doesn't say of which data. We judge the first "
    "row, the most likely meaning: σ of the patient's control and occlusion together. That uses "
    "future beats, so a monitor could use only the other two rows. Each AUC is the mean of ten "
    "splits into training and test patients. For STAFF III, the second row needs the set "
    "staffiii-baselines."
)


def section(tables: CohortTables, everyone: bool) -> Section:
    """This paper has no inclusion criteria, so it always takes everyone."""
    means = paper.recording_means(tables.features, "joint")
    data = tables.cohort.label
    return Section(
        name="distribution_parameters",
        title="Distribution parameters",
        citation="A. Aranda, J. Karel, P. Bonizzi and R. Peeters. Acute MI Detection Derived From "
        "ECG Parameters Distribution. Computing in Cardiology 46, 2019. "
        "doi:10.22489/cinc.2019.337.",
        idea="A classifier uses how much seven features of three leads vary in recent beats.",
        claims=claims.distribution_parameters(means, data),
        figures=[_quartiles(means, data), *_roc_curves(means, data)],
        choices=(_ABOUT_SIGMA, _auc_by_sigma_source(tables)),
        results=paper.results(tables),
        note="A p-value is reproduced only if the paper and this run both find a significant rise, "
        "and differs if this run finds a significant fall. A large p-value proves nothing.",
        settings=settings(paper.results),
    )


def _auc_by_sigma_source(tables: CohortTables) -> pd.DataFrame:
    baselines = paper.baseline_features(tables.cohort)
    rows: list[tuple[str, float, float]] = []
    for scope in ("joint", "separate", "others"):
        try:
            means = paper.recording_means(tables.features, scope, baselines=baselines)
            area = round(paper.split_aucs(means).mean(), 2)
            rows.append((paper.SCOPES[scope], len(means) // 2, area))
        except InputError:  # too few patients, or no second resting recordings
            rows.append((paper.SCOPES[scope], np.nan, np.nan))
    return pd.DataFrame(rows, columns=["Scale", "Patients", "AUC"])


def _quartiles(means: pd.DataFrame, data: str) -> Figure:
    title = "Fig. 3. Median and quartiles over patients of each mean, with the joint z-score"
    fig, axes = figure(title, data, cols=4, sharey=True, height=3.6)
    labels = ["SD (z units)", "Skewness", "Kurtosis", "|Symmetry| (z units)"]
    for ax, parameter, label in zip(axes, means.columns.unique(1), labels, strict=True):
        for occluded, name, marker in (0, "rest", "o"), (1, "occlusion", "^"):
            values = means.iloc[occluded::2].xs(parameter, axis=1, level=1)
            low, middle, high = values.quantile([0.25, 0.5, 0.75]).to_numpy()
            heights = np.arange(len(FEATURES)) + 0.3 * occluded - 0.15
            ax.errorbar(middle, heights, xerr=[middle - low, high - middle], fmt=marker, label=name)
        ax.set_xlabel(label)
    axes[0].set(yticks=range(len(FEATURES)), yticklabels=FEATURES)
    axes[0].invert_yaxis()
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return fig


def _roc_curves(means: pd.DataFrame, data: str) -> list[Figure]:
    """One figure, or none if there are too few patients to train a model."""
    if not (scores := paper.model_scores(means)):
        return []
    patients = len(scores["both"])
    title = f"Fig. 4. The three models on {patients} test patients, with the joint z-score"
    fig, ax = figure(title, data, height=3)
    for (model, score), style in zip(scores.items(), ("-", "--", ":"), strict=True):
        false_share, true_share, _ = roc_curve([0, 1] * patients, score.to_numpy().ravel())
        ax.plot(100 * false_share, 100 * true_share, style, linewidth=2, label=model)
    ax.set(xlabel="100 − specificity (%)", ylabel="Sensitivity (%)", aspect="equal")
    ax.legend(loc="lower right")
    return [fig]
