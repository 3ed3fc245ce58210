"""Isolated rabbit hearts in a bath: the same heart model on a faster clock."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ecglib.record import Record
from ecglib.simulate._beats import SHAPE_MS, Rhythm, add_beats, beat_table, draw_rhythm, peak_ms
from ecglib.simulate._checks import check_range, check_seed
from ecglib.simulate._heart import Array, Heart, Ischemia, draw_heart, draw_zone, swayed
from ecglib.simulate._noise import band_noise, drift
from ecglib.simulate._torso import bath_field

_HEARTS = 11
_FS = 500
_DURATION_S = 60
_PACE = 2.4  # a rabbit's QRS and QT are this many times shorter than ours


@dataclass(frozen=True, eq=False)
class _BathRecording:
    heart: Heart
    lead_field: Array
    rate_bpm: float
    noise_uv: float
    seed: int

    @cached_property
    def _rhythm(self) -> Rhythm:
        """On the model's human clock. With no nerves and no lungs, the rate barely varies."""
        rng = np.random.default_rng([self.seed, 0])
        time_s = np.arange(0, _PACE * _DURATION_S + 1, 0.1)
        rate_bpm = self.rate_bpm / _PACE * np.exp(0.004 * drift(rng, time_s, 60))
        return draw_rhythm(rng, time_s, rate_bpm, ectopic_share=0)

    def beats(self) -> pd.DataFrame:
        onset_s = self._rhythm.onset_s / _PACE
        peak_s = onset_s + peak_ms(self.heart, self.lead_field) / 1000 / _PACE
        return beat_table(peak_s, onset_s, _FS, _DURATION_S)

    def record(self) -> Record:
        rng, onset_s = np.random.default_rng([self.seed, 1]), self._rhythm.onset_s
        time_s = np.arange(_DURATION_S * _FS) / _FS
        wander = np.array([drift(rng, time_s, 5) for _ in range(3)])
        signal = self.noise_uv * (band_noise(rng, wander.shape, _FS, (1, 200)) + wander).T
        shape = self.heart.dipoles(SHAPE_MS) @ self.lead_field
        swing = 1 + 0.015 * np.column_stack([drift(rng, onset_s, 20) for _ in range(3)])
        add_beats(signal, _FS / 1000 / _PACE, shape * swing[:, None], self._rhythm)
        return Record(signal, _FS, ["X", "Y", "Z"])


@dataclass(frozen=True, eq=False)
class Rabbit:
    """One heart of `simulate_rabbits`. Each recording is made when first asked for.

    Attributes
    ----------
    number
        From 1 to 11.
    """

    number: int
    _control: _BathRecording = field(repr=False)
    _ischemic: _BathRecording = field(repr=False)

    @cached_property
    def control(self) -> Record:
        """60 s before the occlusion: X, Y and Z at 500 Hz."""
        return self._control.record()

    @cached_property
    def ischemic(self) -> Record:
        """60 s held at one level of ischemia."""
        return self._ischemic.record()

    @property
    def control_beats(self) -> pd.DataFrame:
        """The true beats of `control`, with the columns of `ischemic_beats`."""
        return self._control.beats()

    @property
    def ischemic_beats(self) -> pd.DataFrame:
        """The true beats of `ischemic`, one to a row.

        ``sample`` and ``time_s`` are where the QRS complex is largest over the three leads, and
        ``onset_s`` is its first activation.
        """
        return self._ischemic.beats()


def simulate_rabbits(seed: int = 0, *, severity: float = 1, noise_uv: float = 5) -> list[Rabbit]:
    """Simulate 11 isolated rabbit hearts before and during LAD occlusion (lesson 06).

    The set-up is that of Provazník et al., "High resolution methods for detection of
    electrophysiological changes in the ischaemic heart". Their recordings are not public, so
    nothing here is calibrated against real rabbits. The hearts are the model's human ones on a
    faster clock, with no P wave. They differ in conduction, mounting, voltage, rate and response.

    Parameters
    ----------
    seed
        Another seed gives 11 other hearts. No other option changes the hearts.
    severity
        From 0 to 2, where 1 is what a heart reaches after one minute of occlusion. At 0 the
        second recording differs from the first only as any later recording would.
    noise_uv
        The SD of the broadband noise, and also of the baseline wander.

    Examples
    --------
    >>> simulate_rabbits()[0].ischemic
    Record(60 s at 500 Hz, leads X, Y, Z)
    """
    check_seed(seed)
    check_range("severity", severity, 0, 2)
    check_range("noise_uv", noise_uv, 0, 10_000)
    streams = np.random.default_rng(seed).spawn(_HEARTS)
    return [_draw_rabbit(n, rng, severity, noise_uv) for n, rng in enumerate(streams, start=1)]


def _draw_rabbit(number: int, rng: np.random.Generator, severity: float, noise_uv: float) -> Rabbit:
    heart = draw_heart(rng)
    strength = min(rng.lognormal(0, 0.45), 1.8)
    ischemia = Ischemia(
        draw_zone("LAD", rng),
        lowering=0.25 * strength,
        shortening_ms=22 * strength,
        slowing=0.6 * strength * rng.lognormal(0, 0.25),
        detour=0.03 * strength,
    )
    later_heart = ischemia.applied(swayed(heart, rng), severity)

    mounting_deg = rng.normal(0, [12, 16, 12])
    first = bath_field(mounting_deg)
    second = bath_field(mounting_deg + rng.normal(0, 2, 3))  # tying the artery moves the heart
    gain = rng.uniform(170, 400) / np.abs(heart.dipoles(np.arange(100.0)) @ first).max()
    rate_bpm = rng.uniform(140, 190) * rng.lognormal(0, 0.02, 2)
    seeds = rng.integers(2**63, size=2).tolist()
    return Rabbit(
        number,
        _BathRecording(heart, gain * first, rate_bpm[0], noise_uv, seeds[0]),
        _BathRecording(later_heart, gain * second, rate_bpm[1], noise_uv, seeds[1]),
    )
