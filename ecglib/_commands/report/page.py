"""The report as one HTML file, which needs no network."""

import base64
import io
import platform
from dataclasses import dataclass
from datetime import date
from html import escape
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecglib._course import typed_command
from ecglib.datasets import CohortTables

_PACKAGES = (
    "ischemia-notebooks",
    "numpy",
    "scipy",
    "pandas",
    "scikit-learn",
    "pywavelets",
    "hmmlearn",
    "wfdb",
)
_STYLE = """
body {font: 16px/1.5 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em}
h2 {margin-top: 2.5em; font-size: 1.25em} img {max-width: 100%}
table {border-collapse: collapse; font-size: 14px; margin: 1em 0}
th, td {text-align: left; padding: 0.2em 0.8em; border-bottom: 1px solid #ddd}
.notice {background: #fff4d6; padding: 0.7em 1em}
"""
_VERDICTS = (
    "A figure is <b>reproduced</b> if the published value lies in our 95% interval over patients, "
    "and <b>differs</b> if not. It is <b>not testable</b> on simulated data, with no interval, or "
    "with one over twice as wide as the value. A p-value is judged by its side of 0.05. The papers "
    "don't list their patients, so no cohort here is exactly theirs. The rabbit recordings are "
    "not public, so that paper's rows are always simulated."
)


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    results: pd.DataFrame
    figures: list[Figure]
    settings: dict[str, Any]


def page(tables: CohortTables, sections: list[Section]) -> str:
    cohort = tables.cohort
    results = pd.concat([section.results for section in sections], ignore_index=True)
    summary = results.groupby(["paper", "data", "verdict"], sort=False).size()
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f"<title>Five papers beside this run</title><style>{_STYLE}</style>",
        "<h1>Five papers beside this run</h1>",
        f"<p>Data: {escape(cohort.label)}, {len(tables.beats)} patients, on {date.today()}.</p>",
    ]
    if cohort.simulated:
        _, fetch, where = escape(typed_command("fetch staffiii")).split("`", 2)
        parts.append(
            '<p class="notice">Every patient here is simulated. That illustrates the papers and '
            f"reproduces none. For the reproduction, run <code>{fetch}</code>{where}. "
            "Then make this report again, with <code>--cohort staffiii</code>.</p>"
        )
    parts += [f"<p>{_VERDICTS}</p>", _table(summary.reset_index(name="figures"))]
    for section in sections:
        parts += _paper(section)
    return "\n".join([*parts, *_patients(tables), "<h2>Versions</h2>", _table(_versions())])


def _paper(section: Section) -> list[str]:
    settings = [(name, repr(value)) for name, value in section.settings.items()]
    return [
        f"<h2>{escape(section.title)}</h2>",
        *map(_picture, section.figures),
        _table(section.results.drop(columns="paper")),
        f"<p>Settings, which <code>help(ecglib.papers.{section.name}.results)</code> explains:</p>",
        _table(pd.DataFrame(settings, columns=["setting", "value"])),
    ]


def _patients(tables: CohortTables) -> list[str]:
    cohort, failed = tables.cohort, tables.beats.failed
    included = cohort.patients.drop(list(failed))
    counts = ", ".join(f"{n} {artery}" for artery, n in included["artery"].value_counts().items())
    reasons = dict(cohort.excluded.to_numpy().tolist())
    reasons |= {patient: f"the analysis failed: {why}" for patient, why in failed.items()}
    excluded = pd.DataFrame(sorted(reasons.items()), columns=["patient", "reason"])
    return [
        f"<h2>Patients included: {len(included)} ({counts})</h2>",
        "<p>A patient in whom a quantity can't be measured is left out of that row alone.</p>",
        f"<details><summary>The list</summary>{_table(included.reset_index())}</details>",
        f"<h2>Patients excluded: {len(excluded)}</h2>",
        _table(excluded) if reasons else "",
    ]


def _versions() -> pd.DataFrame:
    found = {"Python": platform.python_version(), "System": platform.system()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "run from its source folder"
    return pd.DataFrame(found.items(), columns=["software", "version"])


def _table(table: pd.DataFrame) -> str:
    return table.to_html(index=False, border=0, na_rep="–", float_format="{:.4g}".format)


def _picture(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(figure.get_suptitle())}" src="data:image/png;base64,{data}">'
