"""A codebook and two hidden Markov models that classify magnitude spectra."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglib._arrays import Array
from ecglib._errors import InputError

# Our choices: the paper gives neither.
_ITERATIONS = 10  # of Baum-Welch
_PSEUDOCOUNT = 0.5  # added to every count, so that an unseen symbol is unlikely, not impossible


@dataclass(frozen=True, eq=False, repr=False)
class HmmPair:
    """A trained classifier, as `fit_hmm_pair` returns it (lesson 06).

    Attributes
    ----------
    codebook
        Symbols × frequencies. These are the typical columns of spectra scaled to an RMS of 1.
    control, ischemic
        The two models, each an ``hmmlearn.hmm.CategoricalHMM``.
    """

    codebook: Array
    control: Any
    ischemic: Any

    def __repr__(self) -> str:
        return f"HmmPair({self.control.n_components} states, {len(self.codebook)} symbols)"

    def encode(self, spectra: ArrayLike) -> Array:
        """Each column's nearest symbol, as beats × samples. A flat or NaN spectrum gives -1."""
        return _encode(_columns(spectra, "spectra"), self.codebook)

    def score(self, spectra: ArrayLike) -> Array:
        """Each spectrum's log-likelihood ratio. Above 0, the ischemic model fits better.

        A spectrum that is flat or holds a NaN scores NaN.
        """
        sequences = self.encode(spectra)
        ischemic = _log_likelihood(self.ischemic, sequences)
        control = _log_likelihood(self.control, sequences)
        return np.where(sequences.min(axis=1) >= 0, ischemic - control, np.nan)


def fit_hmm_pair(
    control: ArrayLike, ischemic: ArrayLike, *, states: int = 4, symbols: int = 16, seed: int = 0
) -> HmmPair:
    """Learn a codebook, and one hidden Markov model for each class (lesson 06).

    Parameters
    ----------
    control, ischemic
        Magnitude spectra of one lead, as beats × frequencies × samples: ``np.abs(cwt(...))``,
        cut to the QRS complex. Whatever is scored later needs the same rate and frequencies.
    states
        Hidden states in each model.
    symbols
        The size of the codebook, which the two models share.
    seed
        For k-means, the only random step.

    Notes
    -----
    The paper gives none of the following, so they are our choices. Each spectrum is scaled to an
    RMS of 1, which keeps its shape but not its voltage. "MacQueen's algorithm" is taken to be
    k-means, here scikit-learn's batch form. The models run left to right without skips. They start
    from equal stretches of the sequences and get 10 Baum-Welch steps, with half a count added to
    every symbol and every allowed transition.
    """
    from sklearn.cluster import KMeans

    check_count(states=states, symbols=symbols)
    healthy, ill = _training_columns(control, "control"), _training_columns(ischemic, "ischemic")
    _, length, frequencies = healthy.shape
    if ill.shape[1:] != (length, frequencies):
        raise InputError("control and ischemic differ in frequencies or samples. Cut them alike.")
    if states > length:
        raise InputError(f"states is {states}. Give at most {length}, one per sample.")
    pooled = np.concatenate([healthy, ill]).reshape(-1, frequencies)
    distinct = len(np.unique(pooled, axis=0))
    if symbols > distinct:
        raise InputError(f"symbols is {symbols}. Give at most {distinct}, one per distinct column.")

    codebook = KMeans(symbols, n_init=1, random_state=seed).fit(pooled).cluster_centers_
    codebook = codebook[np.argsort(np.linalg.norm(codebook, axis=1))]  # smallest first
    return HmmPair(
        codebook,
        control=_train(_encode(healthy, codebook), states, symbols),
        ischemic=_train(_encode(ill, codebook), states, symbols),
    )


def check_count(**values: int) -> None:
    for name, value in values.items():
        if not isinstance(value, int | np.integer) or value < 1:
            raise InputError(f"{name} is {value!r}. Give a whole number, 1 or more.")


def _columns(spectra: ArrayLike, name: str) -> Array:
    """Beats × samples × frequencies, each beat scaled to an RMS of 1."""
    given = np.asarray(spectra)
    if given.ndim != 3 or 0 in given.shape[1:] or given.dtype.kind not in "iuf":
        raise InputError(
            f"{name} has shape {given.shape} and type {given.dtype}. Give real magnitudes, "
            "np.abs(cwt(...)), as beats × frequencies × samples; for one beat, spectrum[None]."
        )
    rms = np.sqrt(np.mean(np.square(given, dtype=np.float64), axis=(1, 2), keepdims=True))
    rms = np.where((rms > 0) & np.isfinite(rms), rms, np.nan)
    return (given / rms).swapaxes(1, 2)


def _training_columns(spectra: ArrayLike, name: str) -> Array:
    columns = _columns(spectra, name)
    if not len(columns) or np.isnan(columns).any():
        raise InputError(
            f"{name} is empty, or has a spectrum that is flat or holds NaN. "
            "Leave those out, and give at least one spectrum of each class."
        )
    return columns


def _encode(columns: Array, codebook: Array) -> Array:
    if columns.shape[2] != codebook.shape[1]:
        raise InputError(
            f"The spectra have {columns.shape[2]} frequencies. "
            f"Give the {codebook.shape[1]} that the models were trained on."
        )
    # The squared distance, without the column's own square, which is the same for every symbol.
    nearest = ((codebook**2).sum(axis=1) - 2 * columns @ codebook.T).argmin(axis=-1)
    return np.where(np.isnan(columns[..., 0]), -1, nearest)


def _log_likelihood(model: Any, sequences: Array) -> Array:
    """The forward algorithm, for all sequences at once. hmmlearn's loop over them is far slower."""
    total, predicted = np.zeros(len(sequences)), model.startprob_
    for symbols in sequences.T:
        alpha = predicted * model.emissionprob_.T[symbols]  # sequences × states
        probability = alpha.sum(axis=1)  # divided out, so that a long sequence can't underflow
        total += np.log(probability)
        predicted = (alpha / probability[:, None]) @ model.transmat_
    return total


def _train(sequences: Array, states: int, symbols: int) -> Any:
    """A left-to-right model, fitted to beats × samples of symbols."""
    from hmmlearn.hmm import CategoricalHMM

    count, length = sequences.shape
    model = CategoricalHMM(
        states,
        n_features=symbols,
        transmat_prior=1 + _PSEUDOCOUNT,
        emissionprob_prior=1 + _PSEUDOCOUNT,
        n_iter=_ITERATIONS,
        tol=-np.inf,
        params="te",
        init_params="",  # or hmmlearn overwrites what is set below
        implementation="scaling",
    )
    # At first, every state lasts equally long and emits the symbols of its stretch.
    leave = states / (length + 1)  # the probability of moving to the next state
    model.startprob_ = np.eye(states)[0]
    model.transmat_ = (1 - leave) * np.eye(states) + leave * np.eye(states, k=1)
    model.transmat_[-1, -1] = 1
    stretches = np.array_split(sequences, states, axis=1)
    counts = np.array([np.bincount(stretch.ravel(), minlength=symbols) for stretch in stretches])
    counts = counts + _PSEUDOCOUNT
    model.emissionprob_ = counts / counts.sum(axis=1, keepdims=True)

    # hmmlearn warns that the likelihood falls, or that data is scarce. With a prior, both are fine.
    log = logging.getLogger("hmmlearn.base")
    was_disabled, log.disabled = log.disabled, True
    try:
        return model.fit(sequences.reshape(-1, 1), [length] * count)
    finally:
        log.disabled = was_disabled
