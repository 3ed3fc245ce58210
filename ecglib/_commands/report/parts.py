"""What a paper gives to the report, and the pieces of HTML that the report is made of."""

import base64
import inspect
import io
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    name: str  # of its module in ecglib.papers
    title: str
    citation: str
    idea: str
    claims: pd.DataFrame
    figures: list[Figure]
    results: pd.DataFrame
    note: str  # on how to read the results
    settings: pd.DataFrame
    choices: tuple[str, pd.DataFrame] | None = None  # a text and a table on other readings


def settings(function: Callable[..., Any], **given: Any) -> pd.DataFrame:
    """The options that `function` runs with: its defaults, unless others are `given`."""
    options = inspect.signature(function).parameters.values()
    defaults = {one.name: one.default for one in options if one.default is not one.empty}
    rows = [(name, repr(value)) for name, value in (defaults | given).items()]
    return pd.DataFrame(rows, columns=["setting", "value"])


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(rows: pd.DataFrame, *, has_html: bool = False) -> str:
    options: dict[str, Any] = {"na_rep": "–", "float_format": "{:z.4g}".format}
    html = rows.to_html(index=False, border=0, escape=not has_html, **options)
    return f'<div class="table">{html}</div>'


def result_rows(results: pd.DataFrame) -> str:
    names = {"ours": "this run", "low": "95% from", "high": "to"}
    label = paragraph(f"Data: {'; '.join(results['data'].unique())}.")
    return label + table(results.drop(columns=["paper", "data"]).rename(columns=names))


def colored_finding(word: str) -> str:
    return f'<b class="{word.replace(" ", "-")}">{word}</b>'


def folded(summary: str, *parts: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{''.join(parts)}</details>"


def picture(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(figure.get_suptitle())}" src="data:image/png;base64,{data}">'
