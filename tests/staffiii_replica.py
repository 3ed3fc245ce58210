"""A stand-in for STAFF III: its real layout with simulated signals.

To try the lessons' real-data path without the download:

    python start.py run tests/staffiii_replica.py FOLDER --patients 12

Then set ECGLIB_DATA to FOLDER. The figures will say "real", and nothing in them is.
"""

import argparse
import csv
import hashlib
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import wfdb

from ecglib.simulate import simulate_patient

SHEET = "STAFF-III-Database-Annotations.xlsx"
LEADS = ["V1", "V2", "V3", "V4", "V5", "V6", "I", "II", "III"]
SITES = {"LAD": "prox mid LAD", "RCA": "dist RCA", "LCX": "mid circ"}
COLUMNS = [
    *("#", "Age", "Sex", "BR", "BC1", "BC2"),
    *(f"BI{n}{part}" for n in (1, 2, 3) for part in ("", ":artery", ":D0;D1;D2", ":injections")),
    *(f"BI{n}{part}" for n in (4, 5) for part in ("", ":artery", ":D0;D1;D2")),
    *("PC1", "PC2", "PR1", "PR2", "Prior MI"),
]


def write_sheet(folder, rows):
    """`rows` maps a patient to cells by heading. The header is row 10, and 108 rows follow."""
    book = openpyxl.Workbook()
    book.active.append(["A replica of the STAFF III annotations"])
    for _ in range(8):
        book.active.append([None])
    book.active.append(COLUMNS)
    for patient in range(1, 109):
        cells = {"#": patient, **({"Age": "?", **rows[patient]} if patient in rows else {})}
        book.active.append([cells.get(column) or None for column in COLUMNS])
    folder.mkdir(parents=True, exist_ok=True)
    book.save(folder / SHEET)


def sheet_row(patient, site="prox LAD", timing="0;8;2", **more):
    cells = {"BR": f"{patient}a", "BC1": f"{patient}b", "BI1": f"{patient}c"}
    return {**cells, "BI1:artery": site, "BI1:D0;D1;D2": timing, **more}


def write_header(folder, name, n_samples):
    lines = [f"{name} 9 1000 {n_samples} 12:00:00 01/01/1996"]
    lines += [f"{name}.dat 16+512 1600 12 0 0 0 0  {lead}" for lead in LEADS]
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data" / f"{name}.hea").write_text("\n".join(lines) + "\n")


def write_signal(folder, name, signal_uv):
    counts = np.clip(np.round(1.6 * signal_uv), -32768, 32767).astype("<i2")
    (folder / "data" / f"{name}.dat").write_bytes(b"\x55" * 512 + counts.tobytes())


def write_record(folder, name, signal_uv, balloons_s=()):
    write_header(folder, name, len(signal_uv))
    write_signal(folder, name, signal_uv)
    if balloons_s:
        samples = np.ravel([(1000 * up + 1, 1000 * down) for up, down in balloons_s]).astype(int)
        notes = ["balloon inflation", "balloon deflation\0"] * len(balloons_s)
        options = {"aux_note": notes, "fs": 1000, "write_dir": str(folder / "data")}
        wfdb.wrann(name, "event", samples, ['"'] * len(samples), **options)


def write_sums(folder):
    files = sorted(f for f in folder.rglob("*") if f.is_file() and f.name != "SHA256SUMS.txt")
    lines = [
        f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.relative_to(folder).as_posix()}\n"
        for file in files
    ]
    (folder / "SHA256SUMS.txt").write_text("".join(lines))


def build_small(folder, n_patients=6, *, control_s=120, lead_in_s=40, length_s=150, recovery_s=30):
    """Patients 7 and up, LAD, RCA and LCX in turn. Every second three are inflated at 0 s."""
    numbers = [n for n in range(7, 109) if n not in (14, 28, 67, 78, 89, 103)][:n_patients]
    rows = {}
    for i, number in enumerate(numbers):
        artery, start = list(SITES)[i % 3], 0 if i // 3 % 2 else lead_in_s
        times = {"inflation_s": start, "deflation_s": start + length_s, "recovery_s": recovery_s}
        patient = simulate_patient(artery, number, control_s=control_s, **times)
        balloons_s = [(start, start + length_s)]
        write_record(folder, f"{number:03d}b", patient.control.signal_uv)
        write_record(folder, f"{number:03d}c", patient.occlusion.signal_uv, balloons_s)
        rows[number] = sheet_row(number, SITES[artery], f"{start};{length_s};{recovery_s}")
    write_sheet(folder, rows)
    write_sums(folder)


def build_from_real(folder, real, *, loop_s=None):
    """The sheet, and each patient whose first inflation has its header and events in `real`.

    `real` holds data/*.hea, data/*.event, sheet-extract.csv (the sheet's record and timing columns)
    and pairs.csv (patient and artery). `loop_s` saves time by repeating that much resting signal.
    """
    with (real / "pairs.csv").open() as file:
        arteries = {int(row["patient"]): row["artery"] for row in csv.DictReader(file)}
    with (real / "sheet-extract.csv").open() as file:
        rows = {n: row for n, row in enumerate(csv.DictReader(file), 1) if row["BI1"]}
    for number, row in rows.items():
        row["BI1:artery"] = SITES.get(arteries.get(number))
        control, occlusion = (f"{cell:0>4}" for cell in (row["BC2"] or row["BC1"], row["BI1"]))
        if not (real / "data" / f"{occlusion}.event").exists():
            continue
        write_header(folder, control, 300_000)  # unless the real one replaces it
        for file in [*real.glob(f"data/{control}.hea"), *real.glob(f"data/{occlusion}.*")]:
            shutil.copyfile(file, folder / "data" / file.name)
        lengths = [wfdb.rdheader(str(folder / "data" / n)).sig_len for n in (control, occlusion)]
        start, length_s, _ = map(int, row["BI1:D0;D1;D2"].split(";"))
        times = {"inflation_s": start, "deflation_s": start + length_s}
        times["recovery_s"] = lengths[1] / 1000 - times["deflation_s"]
        control_s = loop_s or lengths[0] / 1000
        patient = simulate_patient(arteries[number], number, control_s=control_s, **times)
        records = patient.control, patient.control if loop_s else patient.occlusion
        for name, record, n in zip((control, occlusion), records, lengths, strict=True):
            write_signal(folder, name, np.resize(record.signal_uv, (n, 9)))
    write_sheet(folder, rows)
    write_sums(folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a data folder, in which staffiii/ is made")
    parser.add_argument("--patients", type=int, default=12, help="how many short patients")
    parser.add_argument("--real", type=Path, help="build from the real headers in this folder")
    arguments = parser.parse_args()
    if (target := arguments.folder / "staffiii").exists():
        parser.error(f"{target} exists, and may hold the real data. Choose another folder.")
    if arguments.real:
        build_from_real(target, arguments.real)
    else:
        build_small(target, arguments.patients)
