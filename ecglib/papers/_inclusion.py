"""Which patients the three papers of Romero et al. would have left out."""

from collections.abc import Iterator

import pandas as pd

from ecglib.datasets import CohortTables, PatientTables

# Published in the loop paper's section 2.1.
_WIDE_QRS_MS = 120
_SHORTEST_OCCLUSION_S, _LONGEST_OCCLUSION_S = 90, 437
# The usual clinical limits of low voltage, peak to peak.
_LOW_LIMB_UV, _LOW_CHEST_UV = 500, 1000
# Our choices; docs/reproducing.md gives the reasons.
_MOST_IRREGULARITY = 0.12
_LONGEST_ABNORMAL_S = 30
_MOST_LOST_SHARE = 0.1


def exclusions(tables: CohortTables) -> pd.Series:
    """Each patient who fails the loop paper's inclusion criteria, with every reason.

    The angle and GLRT papers use the same patients, so their results leave these out too.
    QRS width and voltage are judged at rest, since ischemia changes both. Rhythm and signal loss
    are judged in both recordings. Ventricular pacing shows as a wide QRS. We can't check for a
    recent infarct, an emergency procedure, atrial pacing, or flutter with a regular pulse.
    """
    reasons = {one.patient: "; ".join(_reasons(one)) for one in tables.overview or ()}
    found = pd.Series(reasons, name="reason", dtype=str).rename_axis("patient")
    return found[found != ""]


def excluded_patients(tables: CohortTables, everyone: bool) -> list[int]:
    """The patients to leave out of a result: the `exclusions`, unless `everyone` is kept."""
    return [] if everyone else list(exclusions(tables).index)


def _reasons(one: PatientTables) -> Iterator[str]:
    rest = one.control.iloc[0]
    worst = pd.concat([one.control, one.occlusion]).max()
    length_s = one.deflation_s - one.inflation_s
    if rest["qrs_ms"] >= _WIDE_QRS_MS:
        yield f"wide QRS at rest, {rest['qrs_ms']:.0f} ms"
    if rest["limb_uv"] < _LOW_LIMB_UV or rest["chest_uv"] < _LOW_CHEST_UV:
        yield "low voltage"
    if worst["irregularity"] > _MOST_IRREGULARITY:
        yield "irregular rhythm, as in atrial fibrillation"
    if worst["abnormal_s"] > _LONGEST_ABNORMAL_S:
        yield f"no normal beat for {worst['abnormal_s']:.0f} s"
    if worst["lost_share"] > _MOST_LOST_SHARE:
        yield f"a lead loses {worst['lost_share']:.0%} of its beats"
    if not _SHORTEST_OCCLUSION_S <= round(length_s) <= _LONGEST_OCCLUSION_S:
        yield f"occlusion of {length_s:.0f} s, outside the papers' range"
