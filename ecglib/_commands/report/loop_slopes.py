"""The loop paper's part of the report, with its Fig. 2 and 3 redrawn."""

from matplotlib.figure import Figure

from ecglib._commands.report.parts import Section, settings
from ecglib.datasets import CohortTables
from ecglib.papers import claims
from ecglib.papers import loop_slopes as paper
from ecglib.record import LEADS
from ecglib.teach import figure


def section(tables: CohortTables, everyone: bool) -> Section:
    found = paper.changes(tables, leads=LEADS, everyone=everyone)
    not_normalised = paper.changes(tables, normalize=False, everyone=everyone)
    return Section(
        name="loop_slopes",
        title="Loop slopes",
        citation="D. Romero, M. Ringborn, P. Laguna, O. Pahlm and E. Pueyo. A Vectorial Approach "
        "for Evaluation of Depolarization Changes during Acute Myocardial Ischemia. Computing in "
        "Cardiology, 2010.",
        idea="The R wave's slopes are measured in a lead that points along the QRS loop.",
        claims=claims.loop_slopes(found),
        figures=[_three_slopes(found, not_normalised), _loops_and_v3(found)],
        results=paper.compare(found),
        note="A gain is reproduced only if its interval is above zero.",
        settings=settings(paper.results, everyone=everyone),
    )


def _three_slopes(found: paper.Changes, not_normalised: paper.Changes) -> Figure:
    title = "Fig. 2. Mean relative change of the three slopes in V2 and V3"
    fig, axes = figure(title, found.data, cols=2, sharey=True, height=3)
    for ax, lead in zip(axes, ("V2", "V3"), strict=True):
        for source, index, name, style in (
            (found, "up_slope", "up slope", "-"),
            (found, "down_slope", "down slope", "--"),
            (not_normalised, "terminal_slope", "terminal slope, not normalised", ":"),
        ):
            ax.plot(source.curves(index, lead).mean().loc[: paper.UNTIL_S], style, label=name)
        ax.set(title=lead, xlabel="Time since inflation (s)")
    axes[0].set(ylabel="Mean |Δ| / σ", ylim=0)
    axes[0].legend()
    return fig


def _loops_and_v3(found: paper.Changes) -> Figure:
    title = "Fig. 3. The two projected leads against V3; the legend gives the resting σ in µV/ms"
    fig, axes = figure(title, found.data, cols=2, sharey=True, height=3)
    for ax, (index, name) in zip(axes, paper.SLOPES.items(), strict=True):
        for lead, style in {"V3": "k^:", "VCG": "C0o-", "PCA": "C1s--"}.items():
            sigma = found.sigma[index, lead]
            label = f"{lead}: {sigma.mean():.1f} ± {sigma.std():.1f}"
            mean = found.curves(index, lead).mean().loc[: paper.UNTIL_S]
            ax.plot(mean, style, markersize=3, label=label)
        ax.set(title=name.capitalize(), xlabel="Time since inflation (s)")
        ax.legend()
    axes[0].set(ylabel="Mean |Δ| / σ", ylim=0)
    return fig
