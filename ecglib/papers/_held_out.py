"""Lesson 07's methods, and how each is trained on some patients and scored on others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib._arrays import Array
from ecglib.evaluation import patient_folds
from ecglib.methods import detectors
from ecglib.methods.monitor import monitor_score
from ecglib.methods.wavelet_hmm import fit_hmm_pair

# Our choices.
FACING_LEADS = ("V3", "II", "V5")  # one faces each artery, from the GLRT paper's Table 1
REST_S = 60  # the start of the control recording that serves as a patient's resting reference
PREPROCESSING_S = 5  # added to every score's time, because `prepare` uses the next few beats
_FOLDS = 5
_QUIET_SHARE = 0.9  # this share of the training controls stays under the threshold
_SETTLED_S = 60  # beats count as examples of ischemia from this long after the inflation
_EVERY_BEATS = 10  # the trees learn from every tenth beat, since neighbours are very alike
_TREES, _TREE_DEPTH = 30, 2

_BAND_HZ = tuple(np.geomspace(5, 100, 8))  # as in lesson 06
_FEATURES = ("T_AREA_SP", "QRS_PA_3D", "QRS_AVG_X", "STE_III", "STE_V4")  # the paper's five


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """One patient: the balloon's times, and each recording's trends, indexed by seconds."""

    artery: str
    inflation_s: float
    deflation_s: float
    control: pd.DataFrame
    occlusion: pd.DataFrame

    @property
    def rest(self) -> pd.DataFrame:
        """The first minute of the control recording."""
        return self.control.loc[:REST_S]


Detector = Callable[[pd.DataFrame, pd.DataFrame], pd.Series]
Model = Callable[[Array], Array]
Scores = tuple[pd.Series, pd.Series]  # of a patient's control and occlusion recordings


@dataclass(frozen=True)
class Method:
    """A method of the comparison.

    Attributes
    ----------
    describe
        A detector. With `learn`, it gives rows of numbers instead, which the model then scores.
    columns
        A regular expression for the trends that it may see.
    learn
        Makes a model from the healthy and the ischemic rows, an array for each patient.
    relative
        Take away the model's score of the patient's own rest.
    """

    describe: Callable[[pd.DataFrame, pd.DataFrame], pd.Series | pd.DataFrame]
    columns: str = "."
    learn: Callable[[list[Array], list[Array]], Model] | None = None
    relative: bool = False

    def inputs(self, case: Case) -> Case:
        """The patient, with only the trends that this method may see."""
        control, occlusion = (t.filter(regex=self.columns) for t in (case.control, case.occlusion))
        return replace(case, control=control, occlusion=occlusion)

    def view(self, case: Case) -> Case:
        """The patient's `inputs`, as this method describes them."""
        rest = case.rest
        control, occlusion = self.describe(case.control, rest), self.describe(case.occlusion, rest)
        return replace(case, control=control, occlusion=occlusion)

    def scores(self, training: list[Case], views: list[Case]) -> list[Scores]:
        """The scores of `views`, with a model, if there is one, learnt from `training`."""
        if not self.learn:
            return [(view.control, view.occlusion) for view in views]
        healthy = [case.control.loc[REST_S:].to_numpy() for case in training]
        ischemic = [
            case.occlusion.loc[case.inflation_s + _SETTLED_S : case.deflation_s].to_numpy()
            for case in training
        ]
        # One call scores every recording, which is much faster than a call for each.
        tables = [table for view in views for table in (view.control, view.occlusion)]
        rows = np.vstack(tables)
        learnable = len(rows) and any(map(len, healthy)) and any(map(len, ischemic))
        values = self.learn(healthy, ischemic)(rows) if learnable else np.full(len(rows), np.nan)
        ends = np.cumsum([len(table) for table in tables])
        parts = iter(np.split(values, ends[:-1]))
        scores = []
        for view in views:
            control = pd.Series(next(parts), view.control.index)
            occlusion = pd.Series(next(parts), view.occlusion.index)
            level = control.loc[:REST_S].dropna().median() if self.relative else 0
            scores.append((control - level, occlusion - level))
        return scores


def _spreads(trends: pd.DataFrame, rest: pd.DataFrame) -> pd.DataFrame:
    """The features are not scaled: lesson 05 uses one σ for all patients, and trees ignore it."""
    return detectors.feature_spreads(trends.reindex(columns=_FEATURES))


def _learn_trees(healthy: list[Array], ischemic: list[Array]) -> Model:
    from sklearn.ensemble import HistGradientBoostingClassifier

    negatives = np.vstack(healthy)[::_EVERY_BEATS]
    positives = np.vstack(ischemic)[::_EVERY_BEATS]
    examples = np.vstack([negatives, positives])
    labels = np.repeat([0, 1], [len(negatives), len(positives)])
    known = ~np.isnan(examples).all(axis=0)
    trees = HistGradientBoostingClassifier(
        max_iter=_TREES, max_depth=_TREE_DEPTH, early_stopping=False
    ).fit(examples[:, known], labels)
    return lambda rows: trees.decision_function(rows[:, known])


def _spectra(trends: pd.DataFrame, rest: pd.DataFrame) -> pd.DataFrame:
    """A row per averaged beat, with the spectra of the three leads end to end."""
    time_s, spectra = detectors.qrs_spectra(trends, FACING_LEADS, _BAND_HZ)
    return pd.DataFrame(spectra.reshape(len(time_s), np.prod(spectra.shape[1:])), time_s)


def _learn_hmms(healthy: list[Array], ischemic: list[Array]) -> Model:
    """A pair of models per lead, from each patient's last averaged beat of either kind."""

    def in_lead(rows: Array, lead: int) -> Array:
        """Beats × frequencies × samples, from the rows that `_spectra` made."""
        return rows.reshape(len(rows), len(FACING_LEADS), len(_BAND_HZ), -1)[:, lead]

    def examples(patients: list[Array], lead: int) -> Array:
        last_beats = np.array([rows[-1] for rows in patients if len(rows)])
        spectra = in_lead(last_beats, lead)
        measured = ~np.isnan(spectra[:, 0, 0])
        return spectra[measured]

    pairs = {}
    for lead in range(len(FACING_LEADS)):
        negatives, positives = examples(healthy, lead), examples(ischemic, lead)
        if len(negatives) and len(positives):
            pairs[lead] = fit_hmm_pair(negatives, positives)

    def mean_ratio(rows: Array) -> Array:
        ratios = {lead: pair.score(in_lead(rows, lead)) for lead, pair in pairs.items()}
        return pd.DataFrame(ratios, range(len(rows))).mean(axis=1).to_numpy(float)

    return mean_ratio


def _monitor(trends: pd.DataFrame, rest: pd.DataFrame) -> pd.Series:
    return monitor_score(trends.reset_index())


_IN_LEADS = rf"\.({'|'.join(FACING_LEADS)})$"
METHODS = {
    "Angles + GLRT": Method(detectors.glrt_score, "phi_u_deg" + _IN_LEADS),
    "Loop slopes": Method(detectors.loop_score, "down_slope.VCG"),
    "Distribution": Method(_spreads, "|".join(_FEATURES), _learn_trees),
    "Wavelet + HMM": Method(_spectra, "wave_", _learn_hmms, relative=True),
    "ST rule": Method(detectors.st_move, "st_uv" + _IN_LEADS),
    "Monitor": Method(_monitor, "st_uv" + _IN_LEADS),
}
#: Each differs from one of the methods in a single choice, to show the effect of that choice.
VARIANTS = {
    "HMM, no reference": Method(_spectra, "wave_", _learn_hmms),
    "ST rule, 12 leads": Method(detectors.st_move, "st_uv"),
    "Monitor, 12 leads": Method(_monitor, "st_uv"),
}


def cross_validate(cases: Mapping[int, Case], name: str, method: Method) -> pd.DataFrame:
    """``method patient recording time_s score threshold``, each patient scored while held out.

    `cases` are the method's `inputs`.
    """
    patients = list(cases)
    views = [method.view(case) for case in cases.values()]
    folds = deal(cases)
    rows = []
    for fold in np.unique(folds):
        training = np.flatnonzero(folds != fold)
        scores = method.scores([views[i] for i in training], views)
        peaks = [_control_peak(scores[i]) for i in training]
        threshold = float(np.quantile(peaks, _QUIET_SHARE, method="higher"))
        for i in np.flatnonzero(folds == fold):
            control, occlusion = scores[i]
            for recording, score in (("control", control.loc[REST_S:]), ("occlusion", occlusion)):
                known_s = score.index.to_numpy(float) + PREPROCESSING_S
                rows.append(
                    (name, patients[i], recording, known_s, score.to_numpy(float), threshold)
                )
    columns = ["method", "patient", "recording", "time_s", "score", "threshold"]
    table = pd.DataFrame(rows, columns=columns)
    # A recording with no score becomes one row of NaN, which still holds its threshold.
    table = table.explode(["time_s", "score"], ignore_index=True)
    return table.astype({"time_s": float, "score": float})


def frozen_peaks(training: list[Case], new: list[Case], method: Method) -> list[float]:
    """The highest score in each `new` control recording."""

    def views(cases: list[Case]) -> list[Case]:
        return [method.view(method.inputs(case)) for case in cases]

    scores = method.scores(views(training) if method.learn else [], views(new))
    return [_control_peak(patient) for patient in scores]


def deal(cases: Mapping[int, Case]) -> Array:
    """Each patient's fold."""
    return patient_folds([case.artery for case in cases.values()], folds=min(_FOLDS, len(cases)))


def peak(values: ArrayLike) -> float:
    """The highest value. NaN is ignored, and no value at all gives minus infinity."""
    return float(np.fmax.reduce(np.asarray(values, dtype=float), initial=-np.inf))


def _control_peak(scores: Scores) -> float:
    control, _ = scores
    return peak(control.loc[REST_S:])
