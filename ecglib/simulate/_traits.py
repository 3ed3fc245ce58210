"""What differs from patient to patient, apart from the heart and the chest.

The distributions follow the STAFF III statistics in data/published/calibration.csv.
"""

from dataclasses import dataclass

import numpy as np

from ecglib.simulate._heart import Ischemia, draw_zone

# The median strength of each artery's ischemia, and how much it slows conduction.
_STRENGTH = {"LAD": 1.0, "RCA": 1.55, "LCX": 1.0}
_SLOWING = {"LAD": 1.35, "RCA": 0.4, "LCX": 0.25}


@dataclass(frozen=True)
class Traits:
    """One patient's rhythm, noise and response to the balloon."""

    rest_bpm: float
    stress_bpm: float  # the change in rate at full severity
    variability: float
    breath_hz: float
    breath_depth: float
    pr_ms: float
    ectopic_share: float
    noise_level: float
    mains_uv: float
    onset_half_s: float
    recovery_half_s: float


def draw_traits(rng: np.random.Generator) -> Traits:
    return Traits(
        rest_bpm=float(np.clip(71 * rng.lognormal(0, 0.18), 48, 105)),
        stress_bpm=rng.normal(5, 6),
        variability=0.016 * rng.lognormal(0, 0.35),
        breath_hz=rng.uniform(0.2, 0.32),
        breath_depth=rng.lognormal(0, 0.3),
        pr_ms=rng.uniform(140, 180),
        ectopic_share=min(0.004 * rng.lognormal(0, 0.9), 0.03),
        noise_level=rng.lognormal(0, 0.38),
        mains_uv=3 * rng.lognormal(0, 0.6),
        onset_half_s=float(np.clip(40 * rng.lognormal(0, 0.75), 8, 160)),
        recovery_half_s=float(np.clip(9 * rng.lognormal(0, 0.6), 3, 30)),
    )


def draw_ischemia(artery: str, rng: np.random.Generator) -> Ischemia:
    """The zone and its response. In one patient in eight, collateral vessels keep it supplied."""
    supplied = rng.random() < 1 / 8
    strength = min(rng.lognormal(0.1, 0.45), 2.5) * (0.2 if supplied else 1)
    return Ischemia(
        zone=draw_zone(artery, rng),
        lowering=0.14 * strength * _STRENGTH[artery],
        shortening_ms=25 * strength * _STRENGTH[artery] * rng.lognormal(0, 0.3),
        slowing=min(_SLOWING[artery] * strength * rng.lognormal(0, 0.25), 2),
        detour=min(0.08 * strength * rng.lognormal(0, 0.5), 0.25),
    )


def draw_times(rng: np.random.Generator) -> tuple[float, float, float]:
    """Seconds before, during and after the inflation.

    As in STAFF III, over a third of the recordings start with the balloon already going up, and
    most inflations last the planned 5 minutes while the rest are cut short.
    """
    before = 0 if rng.random() < 0.37 else min(rng.gamma(1.7, 42), 200)
    during = rng.normal(300, 8) if rng.random() < 0.6 else rng.uniform(90, 300)
    return float(round(before)), float(round(during)), float(round(rng.uniform(60, 150)))
