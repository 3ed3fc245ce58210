"""Real recordings for a lesson, which must also run without them and offer their download."""

import json
import re
from typing import Any

from IPython import get_ipython
from IPython.display import display

from ecglib._course import course_folder, typed_command
from ecglib._errors import InputError
from ecglib.datasets import DOWNLOAD_MB, MissingData, find_record, is_downloaded, load_cohort
from ecglib.io import read
from ecglib.record import Record
from ecglib.teach._download import Download

_USEFUL_IN_PART = ("staffiii", "edb")
_SKIPPED = "The code that needs real data is skipped."
_STORED = "We computed it earlier from real recordings. Download them to compute it yourself."
_LABEL = {
    "text/plain": f"Stored result. {_STORED}",
    "text/html": "<p style='border-left:4px solid #E69F00; padding:4px 8px; margin:0'>"
    f"<b>Stored result.</b> {_STORED}</p>",
}

# Whether a button has been offered since the last stored result, which then needs no second one.
_button_above = False


def real_record(name: str) -> Record | None:
    """Read a PhysioNet record such as ``"stdb/324"``.

    If it hasn't been downloaded, show a button that does so and return None, so that the
    notebook continues. Nothing uses the network before the click.
    """
    try:
        return read(find_record(name))
    except MissingData as error:
        _offer(error.data_set, f"{_SKIPPED} {error}")
        return None


def real_cohort(name: str) -> Any:
    """`load_cohort` for a real cohort, or else a download button and None, as `real_record`.

    ``"resting"`` and ``"episodes"`` must be complete. Of ``"staffiii"`` and ``"edb"``, which are
    large, it returns the part that is here and offers the rest.
    """
    return _load(name, _SKIPPED)


def lesson_cohort(name: str, *, seed: int = 0) -> Any:
    """The cohort that a lesson's ``COHORT`` names: ``"simulated"`` or ``"staffiii"``.

    Until STAFF III is downloaded, it says so, shows a button and returns the simulated cohort.
    `seed` draws the simulated patients.
    """
    if name not in ("simulated", "staffiii"):
        raise InputError(f'COHORT is {name!r}. This lesson takes "simulated" or "staffiii".')
    real = name == "staffiii" and _load(name, "This run uses the SIMULATED cohort instead.")
    return real or load_cohort("simulated", seed=seed)


def offer_recordings() -> bool:
    """Whether all the lessons' real recordings are here. If not, show a button that gets them."""
    if is_downloaded("lessons"):
        print("All the real recordings that the lessons use are on this computer.")
        return True
    _offer(
        "lessons",
        "The lessons use real recordings that are not on this computer yet. To download them, "
        f"click the button, or run {typed_command('fetch lessons')}.",
    )
    return False


def show_stored(name: str) -> None:
    """Show what this cell gives with its real recordings, labelled as stored.

    Call it where they are missing. tools/store_notebook.py keeps the outputs of every cell that
    calls it, under `name`.
    """
    global _button_above
    path = course_folder("data/stored") / f"{name}.json"
    if not path.is_file():
        raise InputError(
            f"The course has no stored result {name!r}. "
            f"To compute it, download the recordings: run {typed_command('fetch lessons')}."
        )
    _show(_LABEL, {})
    if not _button_above:
        _show_button("lessons")
    _button_above = False
    for output in json.loads(path.read_text("utf-8")):
        _show(output["data"], output["metadata"])


def _show(data: dict[str, str], metadata: dict[str, Any]) -> None:
    if get_ipython():
        display(data, metadata=metadata, raw=True)
    else:
        print(data["text/plain"])


def _load(name: str, otherwise: str) -> Any:
    try:
        cohort = load_cohort(name)
    except MissingData as error:
        _offer(name, f"{otherwise} {error}")
        return None
    if absent := int((cohort.excluded["reason"] == "not downloaded").sum()):
        how = (
            f"The cohort {name!r} has {len(cohort)} of {len(cohort) + absent} on this computer. "
            f"To download the rest, run {typed_command(f'fetch {name}')}."
        )
        _offer(name, how if name in _USEFUL_IN_PART else f"{otherwise} {how}", first=False)
    return cohort if name in _USEFUL_IN_PART or not absent else None


def _offer(name: str | None, message: str, *, first: bool = True) -> None:
    """The message is printed, so that it can be read where widgets aren't shown."""
    global _button_above
    # JupyterLab wraps a long line inside a word, so each sentence and command starts a new one.
    print(re.sub(r"(?<=\.) (?=[A-Z])| (?=`)", "\n", message))
    if name:
        print(f"In all it is about {DOWNLOAD_MB[name]:,} MB.")
        _show_button(name, first)
        _button_above = True


def _show_button(name: str, first: bool = True) -> None:
    if get_ipython():
        # By hand, since ipywidgets 7 and 8 have no way of making it in common.
        model_id = Download(name, first).box.model_id
        view = {"version_major": 2, "version_minor": 0, "model_id": model_id}
        bundle = {
            "text/plain": "<Download button>",
            "application/vnd.jupyter.widget-view+json": view,
        }
        display(bundle, raw=True)
