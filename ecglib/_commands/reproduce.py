"""`ecglib reproduce`: every paper's results beside this run's."""

import os
from pathlib import Path

import pandas as pd

from ecglib._atomic import replacing
from ecglib._commands.report import (
    distribution_parameters,
    laplacian_glrt,
    loop_slopes,
    qrs_angles,
    wavelet_hmm,
)
from ecglib._commands.report.page import page
from ecglib._commands.workbook import next_workbook, write_workbook
from ecglib._errors import InputError
from ecglib.datasets import load_cohort, measure_cohort
from ecglib.io import write_table

PAPERS = {
    "qrs_angles": qrs_angles.section,
    "loop_slopes": loop_slopes.section,
    "laplacian_glrt": laplacian_glrt.section,
    "distribution_parameters": distribution_parameters.section,
    "wavelet_hmm": wavelet_hmm.section,
}


def reproduce(cohort: str, out: Path, everyone: bool = False) -> int:
    """Write the report and the results into `out`. The cache lets a run that was cut resume."""
    results_csv, report_html = out / "results.csv", out / "report.html"
    for path in (results_csv, report_html):
        if os.path.lexists(path):
            raise InputError(f"{path} already exists, and is kept. Give --out another folder.")
    patients = load_cohort(cohort)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with replacing(report_html, overwrite=False) as temporary:
            temporary.touch()  # fail now, not after the long part
            tables = measure_cohort(patients)
            sections = []
            for number, (name, section) in enumerate(PAPERS.items(), start=1):
                print(f"Paper {number} of {len(PAPERS)}: {name}", flush=True)
                sections.append(section(tables, everyone))
            temporary.write_text(page(tables, sections, everyone), encoding="utf-8")
            results = pd.concat([section.results for section in sections], ignore_index=True)
            write_table(results, results_csv)
            workbook = next_workbook(out, "results")
            write_workbook(workbook, {"results": results.to_dict("records")})
    except OSError as error:
        raise InputError(
            f"Can't write to {out}: {error.strerror}. Give --out a folder that you can write to."
        ) from error
    for verdict, count in results["verdict"].value_counts().items():
        print(f"{count:4} {verdict}")
    print(f"Wrote {report_html}, {results_csv} and, for Excel, {workbook}")
    return 0
