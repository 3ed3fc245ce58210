"""The protocol of the distribution paper (lesson 05).

Aranda, Karel, Bonizzi and Peeters, "Acute MI Detection Derived From ECG Parameters Distribution".
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import Lasso
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ecglib._arrays import Array
from ecglib._course import typed_command
from ecglib._errors import InputError, without_hum_warning
from ecglib.datasets import (
    Cohort,
    CohortRun,
    CohortTables,
    PatientTables,
    RecordTable,
    cached,
    cached_each,
    load_cohort,
    run_cohort,
)
from ecglib.evaluation import auc, delong_test
from ecglib.methods.distribution import distribution_parameters
from ecglib.methods.distribution_features import FEATURES, beat_features
from ecglib.papers._estimates import NO_ESTIMATE, auc_estimate
from ecglib.papers._verdicts import published, result_table
from ecglib.record import Record

__all__ = [
    "MODELS",
    "baseline_features",
    "held_out_scores",
    "p_values",
    "recording_means",
    "results",
    "sham_means",
    "split",
    "split_aucs",
]

#: The paper's three models, and the parameters that each is given.
MODELS = {"std": ["std"], "symmetry": ["symmetry"], "both": ["std", "symmetry"]}

_PAPER = "distribution_parameters"
_PARAMETERS = ["std", "skewness", "kurtosis", "symmetry"]
_COLUMNS = pd.MultiIndex.from_product([FEATURES, _PARAMETERS])
_HAS_UNIT = np.isin(_PARAMETERS, ["std", "symmetry"])  # the z-score changes only these two
SCOPES = {
    "others": "σ from other patients",
    "joint": "joint z-score",
    "own": "σ from the control",
    "separate": "σ from a separate resting recording",
}
_SIGNIFICANT, _TEST_SHARE = 0.05, 0.3  # published

# Our choices. The paper gives no classifier's settings, and we tune none.
_CLASSIFIERS = {
    "gradient boosting": lambda: GradientBoostingClassifier(random_state=0),
    "KNN": lambda: KNeighborsRegressor(5),
    "lasso": lambda: Lasso(alpha=0.02),
    "SVM": SVC,
}
_FEWEST_TO_TRAIN = 5  # patients: two to test, and more training rows than KNN's neighbours
_LOG_FLOOR = 1e-6  # z units, added so that a mean of 0 has a logarithm
_SHAM_S = 300  # the length of a sham occlusion, which is that of a control recording


def results(
    tables: CohortTables, *, scope: str = "joint", whole_file: bool = False, seed: int = 0
) -> pd.DataFrame:
    """The paper's AUCs and its Tables 2 and 3, beside a cohort's.

    Parameters
    ----------
    tables
        From `ecglib.datasets.measure_cohort`, for the simulated cohort or STAFF III.
    scope
        Where the z-score's σ comes from; see `recording_means`. The default is what the paper
        most likely means. The others are ours, so their models have no published value.
    whole_file
        Count the whole occlusion recording as ischemic; see `recording_means`.
    seed
        The seed for the random choice of test patients.

    Returns
    -------
    DataFrame
        As from `ecglib.papers.result_table`. A p-value has no interval. The paper finds that the
        SD and the symmetry rise: such a row is reproduced if ours rise significantly, and differs
        if they fall significantly. All other p-values are inconclusive, since a large one proves
        nothing, and the paper's text gives no direction for skewness or kurtosis.
    """
    baselines = baseline_features(tables.cohort) if scope == "separate" else ()
    means = recording_means(tables.features, scope, whole_file=whole_file, baselines=baselines)
    rows = pd.DataFrame([*_model_rows(means, scope, seed), *_wilcoxon_rows(means)])
    table = result_table(_PAPER, rows.assign(kind="auc"), tables.cohort.label)
    # A p-value has no interval, so result_table can't judge it. Its row has a verdict of its own.
    is_p_value = rows["ours"].notna() & (table["verdict"] == "not testable: no estimate")
    return table.assign(verdict=table["verdict"].mask(is_p_value, rows["p_verdict"]))


def baseline_features(cohort: Cohort) -> CohortRun:
    """The features of each patient's second resting recording, for the scope ``"separate"``."""
    return run_cohort(cohort.baselines(), _features_with_hum)


def recording_means(
    patients: Iterable[PatientTables],
    scope: str = "others",
    *,
    whole_file: bool = False,
    baselines: Iterable[RecordTable] = (),
) -> pd.DataFrame:
    """Each parameter's mean over the control, and from inflation to deflation (Fig. 3).

    Parameters
    ----------
    patients
        Tables of `beat_features`, such as ``measure_cohort(cohort).features``.
    scope
        Where Eq. 2 gets its σ. ``"others"``: the other patients' controls, as in `resting_scale`.
        ``"joint"``: this patient's two recordings, which uses future beats. ``"own"``: this
        patient's control, which leaks the label. ``"separate"``: this patient's `baselines`.
    whole_file
        Average over the whole occlusion recording, as the paper may have done. A model can then
        also score by detecting the balloon's release.
    baselines
        From `baseline_features`. A patient with none is left out.

    Returns
    -------
    DataFrame
        Rows are (patient, occluded), and columns (feature, parameter). The symmetry can have either
        sign, so its absolute value is averaged. A patient who lacks a feature is left out.
    """
    if scope not in SCOPES:
        raise InputError(f"scope is {scope!r}. Choose from {list(SCOPES)}.")
    separate: dict[Any, Any] = {one.patient: one.table for one in baselines if len(one.table)}
    if scope == "separate" and not separate:
        raise InputError(
            'The scope "separate" has no second resting recording. Give `baselines`. '
            f"To download STAFF III's, run {typed_command('fetch staffiii-baselines')}."
        )
    numbers, recordings, sigmas = [], [], []
    for one in patients:
        if one.control.empty or one.occlusion.empty:
            continue
        if scope == "separate" and one.patient not in separate:
            continue
        start_s, stop_s = (0, np.inf) if whole_file else (one.inflation_s, one.deflation_s)
        occlusion = one.occlusion[one.occlusion["time_s"] <= stop_s]
        reference = separate[one.patient] if scope == "separate" else one.control
        if scope == "joint":
            reference = pd.concat([one.control, occlusion])
        numbers.append(one.patient)
        sigmas.append(reference[list(FEATURES)].std())
        for table, first_s in (one.control, 0), (occlusion, start_s):
            recordings.append((table[["time_s", *FEATURES]].to_numpy(float), first_s))
    sigma = pd.DataFrame(sigmas, numbers, FEATURES, float).where(lambda sd: sd > 0)
    if scope == "others":
        sigma = pd.DataFrame([sigma.drop(own).median() for own in numbers], numbers, FEATURES)

    # Dividing the means by σ is the same as z-scoring each beat, so all scopes share the cache.
    means = cached(_unscaled_means, recordings).to_numpy(float, copy=True)
    means = means.reshape(len(numbers), 2, len(FEATURES), len(_PARAMETERS))
    means[..., _HAS_UNIT] /= sigma.to_numpy(float)[:, None, :, None]
    complete = ~np.isnan(means[..., _HAS_UNIT]).any(axis=(1, 2, 3))
    index = pd.MultiIndex.from_product([numbers, [0, 1]], names=["patient", "occluded"])
    return pd.DataFrame(means.reshape(-1, len(_COLUMNS)), index, _COLUMNS)[complete.repeat(2)]


def sham_means(
    scope: str = "others", *, patients: int = 16, leak: float = 1, seed: int = 0
) -> pd.DataFrame:
    """`recording_means` for simulated patients whose "occlusion" is a second resting recording.

    An AUC that is clearly above 0.5 shows data leakage. By chance alone, the AUC has an SD of about
    0.4 / √patients; another `seed` draws other patients. To check that this test can find a leak,
    add one: the second recording's features then vary `leak` times as much.
    """
    # The balloon is inflated only after the part of the recording that is used.
    times = {"inflation_s": _SHAM_S, "deflation_s": _SHAM_S + 1, "recovery_s": 0}
    usual = load_cohort("simulated", seed=seed)
    numbers = usual.patients.index[:patients]
    cohort = load_cohort("simulated", seed=seed, **times).subset(numbers)
    shams = []
    for one in run_cohort(cohort, _features_with_hum):
        features = one.occlusion[list(FEATURES)]
        noisier = features.median() + leak * (features - features.median())
        second = one.occlusion.assign(**noisier)
        shams.append(replace(one, occlusion=second, inflation_s=0, deflation_s=_SHAM_S))
    baselines = baseline_features(usual.subset(numbers)) if scope == "separate" else ()
    return recording_means(shams, scope, baselines=baselines)


def p_values(means: pd.DataFrame) -> pd.DataFrame:
    """Table 2, features × parameters: Wilcoxon's signed-rank test of occlusion against control."""
    table = pd.DataFrame(np.nan, list(FEATURES), _PARAMETERS)
    for column, change in _occlusion_minus_control(means).items():
        signed = change[change.abs() > 0]  # neither 0 nor NaN has a sign
        if len(signed):
            table.loc[column] = stats.wilcoxon(signed).pvalue
    return table


def split(means: pd.DataFrame, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of 70% of the patients, for training, and those of the rest, for testing."""
    patients = means.index.unique("patient")
    if len(patients) < _FEWEST_TO_TRAIN:
        raise InputError(
            f"Only {len(patients)} patients have all seven features, and training and testing "
            f"take {_FEWEST_TO_TRAIN}. Use a larger cohort."
        )
    _, test = train_test_split(patients.to_numpy(), test_size=_TEST_SHARE, random_state=seed)
    tested = means.index.isin(test, level="patient")
    return means[~tested], means[tested]


def held_out_scores(
    train: pd.DataFrame,
    test: pd.DataFrame,
    model: str = "both",
    *,
    classifier: str = "gradient boosting",
    features: Sequence[str] = (),
) -> Array:
    """Train one of the `MODELS`, and score the test patients × (control, occlusion).

    `classifier` may also be ``"KNN"``, ``"lasso"`` or ``"SVM"``. Unless `features` are given, they
    are those whose SD and symmetry are both significant in training, or all if there is none.
    """
    if model not in MODELS:
        raise InputError(f"model is {model!r}. Choose from {list(MODELS)}.")
    if classifier not in _CLASSIFIERS:
        raise InputError(f"classifier is {classifier!r}. Choose from {list(_CLASSIFIERS)}.")
    if not len(features):
        sd_and_symmetry = train.loc[:, (slice(None), MODELS["both"])]
        significant = p_values(sd_and_symmetry)[MODELS["both"]] < _SIGNIFICANT
        features = list(significant.index[significant.all(axis=1)]) or FEATURES
    columns = [(feature, parameter) for feature in features for parameter in MODELS[model]]
    # Scale hardly affects trees. The logarithm and the scaler are for the other classifiers.
    x_train, x_test = (np.log(part[columns].to_numpy() + _LOG_FLOOR) for part in (train, test))
    learner = make_pipeline(StandardScaler(), _CLASSIFIERS[classifier]())
    learner.fit(x_train, train.index.get_level_values("occluded"))
    # KNN and lasso are regressions on the label, so their prediction is already a score.
    return getattr(learner, "decision_function", learner.predict)(x_test).reshape(-1, 2)


def split_aucs(means: pd.DataFrame, *, splits: int = 10, **options: Any) -> pd.Series:
    """The test AUC for several seeds of `split`, cached. `options` go to `held_out_scores`."""
    rows = means.index.to_frame().to_numpy(int)
    calls = [(means[_COLUMNS].to_numpy(), rows, seed) for seed in range(splits)]
    return pd.concat(cached_each(_split_auc, calls, **options), ignore_index=True)["auc"]


def model_scores(means: pd.DataFrame, seed: int = 0) -> dict[str, pd.DataFrame]:
    """Each model's `held_out_scores` on one `split`, by patient. Empty with too few patients."""
    if len(means.index.unique("patient")) < _FEWEST_TO_TRAIN:
        return {}
    train, test = split(means, seed)
    tested = test.index.unique("patient")
    return {model: pd.DataFrame(held_out_scores(train, test, model), tested) for model in MODELS}


def _features_with_hum(record: Record) -> pd.DataFrame:
    with without_hum_warning():
        return beat_features(record)


def _unscaled_means(recordings: list[tuple[Array, float]]) -> pd.DataFrame:
    """A row of means per recording, from its beats × (time, features) and the time to start at."""
    is_symmetry = _COLUMNS.isin(["symmetry"], level=1)
    rows = []
    for beats, start_s in recordings:
        time_s, *features = beats.T
        per_beat = np.hstack([distribution_parameters(feature) for feature in features])
        per_beat = np.where(is_symmetry, np.abs(per_beat), per_beat)
        rows.append(pd.DataFrame(per_beat[time_s >= start_s]).mean().to_numpy())
    return pd.DataFrame(rows, columns=_COLUMNS.map(" ".join), dtype=float)


def _occlusion_minus_control(means: pd.DataFrame) -> pd.DataFrame:
    return means.iloc[1::2] - means.iloc[0::2].to_numpy()


def _split_auc(values: Array, rows: Array, seed: int, **options: Any) -> pd.DataFrame:
    """One AUC of `split_aucs`. The cache needs arrays as arguments and a table as the result."""
    index = pd.MultiIndex.from_arrays(list(rows.T), names=["patient", "occluded"])
    train, test = split(pd.DataFrame(values, index, _COLUMNS), seed)
    return pd.DataFrame({"auc": [auc(*held_out_scores(train, test, **options).T)]})


def _model_rows(means: pd.DataFrame, scope: str, seed: int) -> Iterator[dict[str, Any]]:
    """The paper's AUCs and its Table 3."""
    scores = {model: table.to_numpy() for model, table in model_scores(means, seed).items()}
    for quantity, model, against, value in published(f"{_PAPER}_models").to_numpy():
        theirs = value if scope == "joint" else np.nan
        row = NO_ESTIMATE | {"published": theirs, "p_verdict": "inconclusive"}
        if quantity == "auc":
            row["quantity"] = f"AUC, model '{model}', {SCOPES[scope]}"
            if scores:
                row |= auc_estimate(scores[model])
        else:
            row["quantity"] = f"DeLong p, model '{model}' against '{against}'"
            if scores:
                occluded = np.tile([0, 1], len(scores[model]))
                row["ours"] = delong_test(occluded, scores[model].ravel(), scores[against].ravel())
        yield row


def _wilcoxon_rows(means: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The paper's Table 2."""
    our_table = p_values(means)
    their_table = published(f"{_PAPER}_features").set_index("feature").astype(str)
    changes = _occlusion_minus_control(means)
    rises = (np.sign(changes) * changes.abs().rank()).sum() > 0  # the sum of the signed ranks
    for (feature, parameter), printed in their_table.stack().items():
        theirs, ours = float(printed.lstrip("<")), our_table.loc[feature, parameter]
        verdict = "inconclusive"
        if parameter in MODELS["both"] and theirs < _SIGNIFICANT and ours < _SIGNIFICANT:
            verdict = "reproduced" if rises[feature, parameter] else "differs"
        note = " (published as an upper bound)" if printed.startswith("<") else ""
        quantity = f"Wilcoxon p, {parameter} of {feature}{note}"
        yield {"quantity": quantity, "published": theirs, "ours": ours, "p_verdict": verdict}
