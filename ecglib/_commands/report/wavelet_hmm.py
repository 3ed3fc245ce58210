"""The rabbit paper's part of the report, with its Tables 2 and 3 drawn."""

import pandas as pd
from matplotlib.figure import Figure

from ecglib._commands.report.parts import Section, settings
from ecglib.datasets import CohortTables
from ecglib.papers import claims, published
from ecglib.papers.wavelet_hmm import SEEDS, accuracy, delay_pairs, records, results
from ecglib.teach import figure

_DATA = "simulated rabbit hearts; published: Provazník et al."


def section(tables: CohortTables, everyone: bool) -> Section:
    """The rabbit recordings are not public, so this part is simulated whatever the cohort."""
    table = records(seeds=SEEDS)
    return Section(
        name="wavelet_hmm",
        title="Wavelet phase and HMMs",
        citation="I. Provazník, J. Bardoňová, M. Nováková, Z. Nováková and J. Kozumplík. High "
        "Resolution Methods for Detection of Electrophysiological Changes in the Ischaemic Heart. "
        "Scripta Medica (Brno), 2002.",
        idea="The wavelet transform of the QRS complex is searched for early signs of ischemia, in "
        "isolated rabbit hearts. Those recordings are not public, so ours are always simulated.",
        claims=claims.wavelet_hmm(table),
        figures=[_delays(table), _accuracies(table)],
        results=results(seeds=SEEDS),
        note=f"Ours are {len(SEEDS)} experiments of 11 hearts. The paper has one.",
        settings=settings(results, seeds=SEEDS),
    )


def _delays(table: pd.DataFrame) -> Figure:
    title = "Table 2: the delay of the central 0 line at 5 Hz, with a line for each heart"
    fig, axes = figure(title, _DATA, cols=3, sharey=True)
    table_2 = published("wavelet_hmm").query("table == 2")
    for ax, (lead, theirs) in zip(axes, table_2.groupby("lead"), strict=True):
        pairs = delay_pairs(table, str(lead))
        ends_ms = [pairs["control"], pairs["control"] + pairs["change"]]
        ax.plot(theirs["state"], ends_ms, color="C0", linewidth=0.5, alpha=0.15)
        ax.plot(theirs["state"], theirs["value"], "s-", color="C1", label="the paper's means")
        ax.set_title(f"Lead {lead}: later in {(pairs['change'] > 0).mean():.0%} of hearts")
    axes[0].set_ylabel("Delay from the QRS (ms)")
    axes[1].legend(loc="lower center")
    return fig


def _accuracies(table: pd.DataFrame) -> Figure:
    title = "Table 3: records recognised in held-out hearts, with a mark for each 11 hearts"
    fig, ax = figure(title, _DATA)
    for offset, column, name, mark in (-0.1, "hmm", "HMM", "o"), (0.1, "st_rule", "ST rule", "x"):
        percent = accuracy(table[column])
        places = [place + offset for place in range(percent.shape[1])] * len(percent)
        ax.plot(places, percent.to_numpy().ravel(), mark, alpha=0.3, label=name)
    table_3 = published("wavelet_hmm").query("table == 3")
    ax.plot(table_3.groupby("lead")["value"].mean().array, "ks", label="paper")
    ax.axhline(50, color="k", linestyle=":", label="chance")
    ax.set_xticks(range(percent.shape[1]), percent.columns)
    ax.set(xlabel="Lead", ylabel="Accuracy (%)")
    fig.legend(loc="outside right center")
    return fig
