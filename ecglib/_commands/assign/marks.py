"""Returned answers in, a sheet of marks out. Where a mark is in doubt, the instructor decides."""

import re
from pathlib import Path

from ecglib._commands.assign import answers
from ecglib._commands.assign.answers import MARKED_COLUMNS, Returned
from ecglib._commands.assign.sheets import Student, plain, read_table
from ecglib._commands.messages import tell
from ecglib._commands.workbook import Row, next_workbook, workbooks, write_workbook
from ecglib._errors import InputError

_EARLY_S, _LATE_S = 10, 30  # our choice of a right onset; ischemia takes a while to show
_REVIEW, _LEFT_OUT = "review", "left out"  # in place of a mark; neither counts in a total
_A_MARK = re.compile(r"0?[.,]\d+|0|1([.,]0+)?")
_HOW_TO_DECIDE = (
    "In its sheet 'answers', fill in the column 'decision': a mark from 0 to 1, or 'out' to leave "
    "the recording out. Save it, and run this command again."
)


def mark(
    students: list[Student], key: dict[Student, list[Row]], places: list[Path], keys: Path
) -> int:
    """Write a new sheet of marks in the folder `keys`, from the tables at or under `places`."""
    if not (marked := [student for student in students if student in key]):
        raise InputError(
            f"{keys} has no key for this roster. Give the --out or --key that set the work."
        )
    problems = [f"{one} was set no work" for one in students if one not in key]
    problems += [f"{one} is not on the roster, so not marked" for one in key if one not in students]
    recordings = {row["recording"] for rows in key.values() for row in rows}
    returned, decisions = answers.collect(places, keys, recordings), _decisions(keys)
    problems += returned.problems
    totals, details = [], []
    for student in marked:
        rows = _student_rows(key[student], returned)
        rows = [_decided(row, decisions.get(row["recording"])) for row in rows]
        faults = [f"{row['recording']}: {row['problem']}" for row in rows if row["problem"]]
        if all(row["problem"] == "no answer" for row in rows):
            faults = ["no answers"]
        problems += [f"{student}: {fault}" for fault in faults]
        totals.append(_total(student, rows, faults))
        details += rows
    for problem in problems:
        tell(problem)
    path = next_workbook(keys, "marks")
    listed = [{"problem": problem} for problem in problems or ["none"]]
    write_workbook(path, {"marks": totals, "answers": details, "problems": listed})
    print(f"Marked {len(marked)} student(s), with {len(problems)} problem(s): {path}")
    if waiting := sum(total["to_review"] for total in totals):
        print(f"{waiting} answer(s) wait for your review, and are in no total. {_HOW_TO_DECIDE}")
    return 0


def _total(student: Student, rows: list[Row], faults: list[str]) -> Row:
    counted = [row for row in rows if row["mark"] not in (_REVIEW, _LEFT_OUT)]
    return {
        "student": student.name,
        "id": student.id,
        "mark": round(sum(row["mark"] for row in counted), 2),
        "detectors_mark": sum(row["detectors_mark"] for row in counted),
        "out_of": len(counted),
        "problems": "; ".join(faults),
        "to_review": sum(row["mark"] == _REVIEW for row in rows),
    }


def _student_rows(truths: list[Row], returned: Returned) -> list[Row]:
    """A row of the sheet 'answers' for each of one student's recordings."""
    theirs = {truth["recording"] for truth in truths}
    # A file that names no recording may be from anyone who seems to have handed in nothing.
    silent = not theirs & returned.answers.keys()
    unread = [
        path for path, named in returned.unread.items() if named & theirs or (silent and not named)
    ]
    rows = []
    for truth in truths:
        given = returned.answers.get(truth["recording"], [])
        its_mark, problem = _mark(truth, given, unread)
        detected = truth["monitor_occlusion"], truth["glrt_onset_s"], truth["st_artery"]
        row = {name: truth[name] for name in ("student", "id", "recording")}
        row |= {"mark": its_mark, "detectors_mark": _score(truth, *detected)}
        row |= {"decision": "", "problem": problem}
        for name in (*MARKED_COLUMNS, "evidence", "file"):
            row[name] = " | ".join(dict.fromkeys(answer[name] for answer in given))
        row |= {name: value for name, value in truth.items() if name != "folder"}
        rows.append(row)
    return rows


def _mark(truth: Row, given: list[Row], unread: list[Path]) -> tuple[float | str, str]:
    """The mark and the problem, if any. It is for review if the answers allow several marks."""
    if not given and unread:
        return _REVIEW, f"no answer was read, but it may be in {' or '.join(map(str, unread))}"
    if not given:
        return 0, "no answer"
    possible, faults = set(), []
    for answer in given:
        its_marks, its_faults = _possible_marks(truth, answer)
        possible |= its_marks
        faults += its_faults
    if len(possible) == 1:
        return possible.pop(), ""
    if not faults:
        faults = [f"different answers in {' and '.join(one['file'] for one in given)}"]
    reasons = ", ".join(dict.fromkeys(faults))
    return _REVIEW, f"{reasons} (the mark is from {min(possible):g} to {max(possible):g})"


def _possible_marks(truth: Row, answer: Row) -> tuple[set[float], list[str]]:
    """The marks if the unreadable cells are all wrong, or all right. Then a note on each."""
    if (occlusion := answers.yes_or_no(answer["occlusion"])) is None:
        return {0, 1}, [f"occlusion is {answer['occlusion'][:40]!r}, not yes or no"]
    onset_s, artery = answers.seconds(answer["onset_s"]), answers.artery(answer["artery"])
    lowest, faults = _score(truth, occlusion, onset_s, artery), []
    if onset_s is None and plain(answer["onset_s"]):
        faults.append(f"onset_s is {answer['onset_s'][:40]!r}, not a number of seconds in it")
        onset_s = truth["true_onset_s"]
    if artery is None and plain(answer["artery"]):
        faults.append(f"artery is {answer['artery'][:40]!r}, not LAD, RCA or LCX")
        artery = truth["true_artery"]
    return {lowest, _score(truth, occlusion, onset_s, artery)}, faults


def _score(truth: Row, occlusion: str, onset_s: float | None, artery: str | None) -> float:
    """1 for a right "no". For an occlusion, half for "yes", a quarter each for when and where."""
    if truth["event"] != "occlusion":
        return float(occlusion == "no")
    if occlusion != "yes":
        return 0
    on_time = onset_s is not None and -_EARLY_S <= onset_s - truth["true_onset_s"] <= _LATE_S
    return 0.5 + 0.25 * on_time + 0.25 * (artery == truth["true_artery"])


def _decisions(keys: Path) -> dict[str, Row]:
    """For each recording, the newest row of an earlier sheet in which the instructor decided."""
    decisions = {}
    for path in workbooks(keys, "marks").values():
        try:
            rows = read_table(path, "answers")
        except InputError as error:
            raise InputError(
                f"{path} may hold your decisions, but can't be read. Close it, or move it away."
            ) from error
        for row in rows:
            if row.get("decision"):
                decisions[row.get("recording", "")] = row | {"sheet": path.name}
    return decisions


def _decided(row: Row, earlier: Row | None) -> Row:
    """The row, under the decision of an earlier sheet."""
    if earlier is None:
        return row
    decision = earlier["decision"]
    if plain(decision) == "auto":
        return row | {"decision": decision}
    if plain(decision) in ("out", "leaveout", "leftout"):
        return row | {"mark": _LEFT_OUT, "problem": "", "decision": decision}
    quoted = f"your decision {decision[:40]!r} in {earlier['sheet']}"
    if not _A_MARK.fullmatch(decision):
        return row | {"mark": _REVIEW, "problem": f"{quoted} is not 0 to 1, 'out' or 'auto'"}
    if any(earlier.get(name) != row[name] for name in MARKED_COLUMNS):
        return row | {"mark": _REVIEW, "problem": f"the answer has changed since {quoted}"}
    its_mark = float(decision.replace(",", "."))
    return row | {"mark": its_mark, "problem": "", "decision": its_mark}
