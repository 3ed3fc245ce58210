"""The angle paper's part of the report, with its Fig. 3 and 4 redrawn."""

import numpy as np
from matplotlib.figure import Figure

from ecglib._commands.report.parts import Section, settings
from ecglib.datasets import CohortTables
from ecglib.papers import claims
from ecglib.papers import qrs_angles as paper
from ecglib.record import LEADS
from ecglib.teach import ARTERY_COLORS, figure


def section(tables: CohortTables, everyone: bool) -> Section:
    found = paper.changes(tables, everyone=everyone)
    return Section(
        name="qrs_angles",
        title="QRS angles",
        citation="D. Romero, P. Laguna and E. Pueyo. Detecting Acute Myocardial Ischemia by "
        "Evaluation of QRS Angles. International Journal of Bioelectromagnetism, 2013.",
        idea="A triangle is fitted to each R wave, and its angles are followed over time.",
        claims=claims.qrs_angles(found),
        figures=[_over_time(found), _by_lead(found)],
        results=paper.compare(found),
        note="The paper's peaks of the angles can't be means over patients, as ours are: a mean of "
        "736 in its 25 LAD patients implies at least 233 in all 79, but it prints 84. So those "
        "rows are not testable on any data.",
        settings=settings(paper.results, everyone=everyone),
    )


def _over_time(found: paper.Changes) -> Figure:
    title = "Fig. 3. Mean change of the angles during occlusion, in LAD patients and in all"
    fig, axes = figure(title, found.data, 2, 2, sharex=True, sharey="row", height=4.4)
    for (top, bottom), index in zip(axes.T, ("phi_u_deg", "phi_d_deg"), strict=True):
        for artery, style in ("LAD", "-"), ("all", "--"):
            for lead, color in ("V2", "C0"), ("V3", "C1"):
                for ax, relative in (top, False), (bottom, True):
                    mean = found.curves(index, lead, artery=artery, relative=relative).mean()
                    ax.plot(mean.loc[: paper.UNTIL_S], color + style, label=f"{lead}, {artery}")
        top.set(ylabel=f"{paper.NAMES[index]}: |Δ| (°)")
        bottom.set(ylabel=f"{paper.NAMES[index]}: |Δ| / σ", xlabel="Time since inflation (s)")
    fig.legend(handles=axes[0, 0].lines, loc="outside right center")
    return fig


def _by_lead(found: paper.Changes) -> Figure:
    title = "Fig. 4. Relative change at the end of occlusion, by lead and artery: mean ± SEM"
    fig, axes = figure(title, found.data, rows=2, sharex=True, height=4.2)
    final = found.final.abs() / found.sigma
    leads = list(LEADS[1:])
    places = np.arange(len(leads))
    for ax, index in zip(axes, ("phi_u_deg", "phi_r_deg"), strict=True):
        for artery, marker, shift in ("LAD", "o", -0.15), ("RCA", "s", 0), ("LCX", "^", 0.15):
            group = final[index].loc[found.patients["artery"] == artery, leads]
            look = {"color": ARTERY_COLORS[artery], "label": f"{artery} ({len(group)})"}
            ax.errorbar(places + shift, group.mean(), group.sem(), fmt=marker, **look)
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.set(ylabel=f"{paper.NAMES[index]}: |Δ| / σ", xticks=places, xticklabels=leads, ylim=0)
        ax.yaxis.set_major_formatter("{x:g}")
    axes[0].legend(ncols=3)
    return fig
