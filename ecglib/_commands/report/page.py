"""The report as one HTML file, which needs no network. Its fixed text is in page.html."""

import platform
from datetime import date
from html import escape
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from string import Template

import pandas as pd

from ecglib._commands.report import parts
from ecglib._commands.report.parts import Section
from ecglib._course import typed_command
from ecglib.datasets import CohortTables, is_downloaded, load_cohort, measure_cohort, run_cohort
from ecglib.papers import claims, episodes, exclusions, loop_slopes, published, qrs_angles

_PACKAGES = "ischemia-notebooks numpy scipy pandas scikit-learn pywavelets hmmlearn wfdb"


def page(tables: CohortTables, sections: list[Section], everyone: bool) -> str:
    real = {section.name: claims.on_real_recordings(section.name) for section in sections}
    template = Template(Path(__file__).with_name("page.html").read_text("utf-8"))
    return template.substitute(
        data=f"{escape(tables.cohort.label)}, {len(tables.beats)} patients",
        date=date.today(),
        notice=_notice(tables),
        findings=_summary_table(sections, real),
        contents="".join(f'<a href="#{one.name}">{one.title}</a> · ' for one in sections),
        papers="\n".join(_paper(section, real[section.name]) for section in sections),
        real=_episodes() + "\n" + _resting(),
        tolerances=parts.table(published("tolerances").set_index("kind").drop("other")),
        patients=_patients(tables, everyone),
        versions=parts.table(_versions()),
    )


def _notice(tables: CohortTables) -> str:
    if not tables.cohort.simulated:
        return "The papers don't list their patients, so this cohort is not exactly theirs."
    return "The cohort is simulated. It illustrates the papers, but reproduces none of them."


def _summary_table(sections: list[Section], real: dict[str, pd.DataFrame]) -> str:
    rows = []
    for section in sections:
        main, others = section.claims.iloc[0], section.claims["finding"].iloc[1:]
        verdicts = section.results["verdict"].str.split(":").str[0]
        rows.append(
            {
                "Paper": f'<a href="#{section.name}">{section.title}</a>',
                "Its main claim": escape(main["claim"]),
                "This run": parts.colored_finding(main["finding"]),
                "Other real data": real[section.name]["finding"].map(parts.colored_finding).get(1),
                "Its other claims": _counts(others),
                "Its published figures": _counts(verdicts),
            }
        )
    return parts.table(pd.DataFrame(rows).dropna(axis=1, how="all").fillna("–"), has_html=True)


def _counts(words: pd.Series) -> str:
    counts = words.value_counts().items()
    return ", ".join(f"{count} {word}".replace(" ", "&nbsp;") for word, count in counts)


def _paper(section: Section, real: pd.DataFrame) -> str:
    choices = ""
    if section.choices:
        text, table = section.choices
        choices = parts.paragraph(text) + parts.table(table)
    help_line = f"Settings, which help(ecglib.papers.{section.name}.results) explains:"
    html = [
        f'<h2 id="{section.name}">{section.title}</h2>',
        f'<p class="citation">{escape(section.citation)}</p>',
        parts.paragraph(section.idea),
        _claims_table(section.claims, real),
        *map(parts.picture, section.figures),
        choices,
        parts.folded(
            f"The {len(section.results)} published figures, and their verdicts",
            parts.paragraph(section.note),
            parts.result_rows(section.results),
            parts.paragraph(help_line),
            parts.table(section.settings),
        ),
    ]
    return "\n".join(html)


def _claims_table(ours: pd.DataFrame, real: pd.DataFrame) -> str:
    def finding_and_evidence(table: pd.DataFrame) -> pd.Series:
        return table["finding"].map(parts.colored_finding) + ". " + table["evidence"].map(escape)

    columns = {
        "The paper's claim": ours["claim"].map(escape),
        f"This run ({escape(ours['data'].iloc[0])})": finding_and_evidence(ours),
    }
    if len(real):
        sources = real["data"].map(escape).map(" <small>Data: {}.</small>".format)
        cells = finding_and_evidence(real) + sources
        columns["Other real data"] = cells.reindex(ours.index, fill_value="–")
    return parts.table(pd.DataFrame(columns), has_html=True)


def _episodes() -> str:
    if not is_downloaded("episodes"):
        return _not_downloaded("episodes")
    cohort = load_cohort("episodes")
    board = episodes.scoreboard(cohort, run_cohort(cohort, episodes.running_scores))
    text = (
        f"Data: {cohort.label}, {len(cohort)} records with two leads. Cardiologists marked the "
        "episodes by the ST level, which favours the methods that use it. The first seven rows "
        "are the GLRT on the index that the row names. Brackets give 95% intervals over patients."
    )
    readable = episodes.readable(board).rename_axis("Method").reset_index()
    beside = parts.result_rows(episodes.results(cohort, board))
    summary = "Beside an ST detector quoted by Mincholé et al., Computers in Cardiology, 2005"
    html = ["<h3>Spontaneous episodes</h3>", parts.paragraph(text), parts.table(readable)]
    return "\n".join([*html, parts.folded(summary, beside)])


def _resting() -> str:
    if not is_downloaded("resting"):
        return _not_downloaded("resting")
    tables = measure_cohort(load_cohort("resting"))
    rows = pd.concat([qrs_angles.resting_results(tables), loop_slopes.resting_results(tables)])
    text = f"The angles and the loops in {len(tables.beats)} people of the PTB database."
    results = parts.folded(f"The {len(rows)} resting figures", parts.result_rows(rows))
    return "\n".join(["<h3>People at rest</h3>", parts.paragraph(text), results])


def _not_downloaded(name: str) -> str:
    how = typed_command(f"fetch {name}").replace("`", '"')
    return parts.paragraph(f'The set "{name}" is not on this computer. To include it, run {how}.')


def _patients(tables: CohortTables, everyone: bool) -> str:
    cohort, failed = tables.cohort, tables.beats.failed
    included = cohort.patients.drop(list(failed))
    counts = ", ".join(f"{n} {artery}" for artery, n in included["artery"].value_counts().items())
    reasons = dict(cohort.excluded.to_numpy().tolist())
    reasons |= {patient: f"the analysis failed: {why}" for patient, why in failed.items()}
    excluded = pd.DataFrame(sorted(reasons.items()), columns=["patient", "reason"])
    fail_criteria = exclusions(tables)
    effect = "The first three papers leave them out. To keep them, add --everyone."
    if everyone:
        effect = "They are kept here, since the report was made with --everyone."
    html = [
        f"<h3>Patients included: {len(included)} ({counts})</h3>",
        parts.folded("The list", parts.table(included.reset_index())),
        f"<h3>Patients excluded: {len(excluded)}</h3>",
        parts.table(excluded) if reasons else "",
        f"<h3>Included patients who fail the loop paper's criteria: {len(fail_criteria)}</h3>",
    ]
    if len(fail_criteria):
        html.append(parts.paragraph(effect) + parts.table(fail_criteria.reset_index()))
    if cohort.simulated:
        _, fetch, where = escape(typed_command("fetch staffiii")).split("`", 2)
        html.append(
            f"<p>For the real patients, run <code>{fetch}</code>{where}. "
            "Then make this report again, with <code>--cohort staffiii</code>.</p>"
        )
    return "\n".join(html)


def _versions() -> pd.DataFrame:
    found = {"Python": platform.python_version(), "System": platform.system()}
    for package in _PACKAGES.split():
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "run from its source folder"
    return pd.DataFrame(found.items(), columns=["software", "version"])
