"""The simulated cohort, as `measure` sees it, beside real patients.

    python start.py run benchmarks/calibration.py [--seed N] [--figures DIR]

It prints the table of docs/simulator.md, and exits with 1 if a target is missed.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ecglib.datasets import PatientTables, load_cohort, measure_cohort
from ecglib.teach import ARTERY_COLORS, figure, plot_12_leads, published

REAL = published("calibration")

LABELS = {
    "largest_st_change_uv": "Largest ΔST over leads, µV",
    "qrs_change_ms": "ΔQRS, ms",
    "half_change_s": "Time to half of ΔST, s",
    "rest_st_noise_uv": "Resting ST noise, µV",
    "under_100_uv_percent": "Patients under 100 µV, %",
    "under_50_uv_percent": "Patients under 50 µV, %",
    "ninety_percent_change_s": "Time to 90% of ΔST, s",
    "half_recovery_s": "Time to half recovery, s",
    "rest_bpm": "Resting heart rate, bpm",
    "rest_qrs_ms": "Resting QRS, ms",
    "rest_t_noise_uv": "Resting T noise, µV",
    "rest_st_drift_uv": "Resting ST drift, µV",
    "rest_st_kurtosis": "Resting ST excess kurtosis",
    "rest_st_uv": "Resting ST, µV",
    "up_slope": "Resting up slope, µV/ms",
    "down_slope": "Resting down slope, µV/ms",
    "chord_slope": "Resting chord slope, µV/ms",
    "level_chord_percent": "Chord within 3 µV/ms of level, %",
}
WITHIN_QUARTILES = (
    "largest_st_change_uv",
    "qrs_change_ms",
    "half_change_s",
    "rest_st_noise_uv",
    "rest_st_uv",
)


def series(table: pd.DataFrame) -> pd.DataFrame:
    """Normal beats × (index, lead), indexed by time."""
    indices = ["st_uv", "t_uv", "qrs_ms", "up_slope", "down_slope", "chord_slope"]
    table = table.assign(
        chord_slope=np.tan(np.arctan(table.up_slope) - np.radians(table.phi_u_deg))
    )
    return table[table.normal].pivot(index="time_s", columns="lead", values=indices)


def robust_sd(values: pd.DataFrame) -> pd.Series:
    return 1.4826 * (values - values.median()).abs().median()


def seconds_until(reached: pd.Series, start_s: float) -> float:
    times_s = reached.index[reached & (reached.index >= start_s)]
    return times_s[0] - start_s if len(times_s) else np.nan


def summarize(tables: PatientTables) -> dict[str, object]:
    """One patient's statistics. A change is the last 30 s of inflation less the control."""
    control, occlusion = series(tables.control), series(tables.occlusion)
    rest = control.median()
    change = occlusion.loc[tables.deflation_s - 30 : tables.deflation_s].median() - rest
    if change.st_uv.isna().all():  # the QRS has no clear end, so ST can't be measured
        return {"artery": tables.artery}
    lead = change.st_uv.abs().idxmax()
    largest_uv = abs(change.st_uv[lead])
    smooth = occlusion.st_uv[lead].dropna().rolling(9, center=True).median()
    share = (smooth - rest.st_uv[lead]) / change.st_uv[lead]
    per_lead = {
        "st_change_uv": change.st_uv,
        "rest_st_uv": rest.st_uv,
        "up_slope": rest.up_slope,
        "down_slope": rest.down_slope,
        "chord_slope": rest.chord_slope,
        "level_chord_percent": 100 * (rest.chord_slope.dropna().abs() <= 3),
    }
    return {
        "artery": tables.artery,
        "largest_st_change_uv": largest_uv,
        "qrs_change_ms": change.qrs_ms.median(),
        "half_change_s": seconds_until(share >= 0.5, tables.inflation_s),
        "ninety_percent_change_s": seconds_until(share >= 0.9, tables.inflation_s),
        "half_recovery_s": seconds_until(share <= 0.5, tables.deflation_s),
        "under_100_uv_percent": 100 * (largest_uv < 100),
        "under_50_uv_percent": 100 * (largest_uv < 50),
        "rest_bpm": 60 / np.median(np.diff(control.index)),
        "rest_qrs_ms": rest.qrs_ms.median(),
        "rest_st_noise_uv": robust_sd(control.st_uv).median(),
        "rest_t_noise_uv": robust_sd(control.t_uv).median(),
        "rest_st_drift_uv": control.st_uv.dropna().rolling(31).median().std().median(),
        "rest_st_kurtosis": control.st_uv.kurt().median(),
        **{f"{name}.{lead}": v for name, row in per_lead.items() for lead, v in row.items()},
    }


def summarize_all(run: Iterable[PatientTables]) -> pd.DataFrame:
    return pd.DataFrame([summarize(tables) for tables in run])


def st_pattern(patients: pd.DataFrame, artery: str) -> pd.DataFrame:
    """Median ΔST by lead, real and simulated."""
    real = REAL[(REAL.statistic == "st_change_uv") & (REAL.group == artery)].set_index("lead")
    simulated = patients.loc[patients.artery == artery, "st_change_uv." + real.index].median()
    return pd.DataFrame({"real": real.value, "simulated": simulated.to_numpy()})


def compare(patients: pd.DataFrame) -> pd.DataFrame:
    """A row per statistic. `low` and `high` bound its target, and are NaN if it has none."""
    rows = []
    for artery in patients.artery.unique():
        r = st_pattern(patients, artery).corr().iloc[0, 1]
        rows.append((f"ΔST pattern, correlation: {artery}", "", f"{r:.2f}", r, 0.9, 1.0))
    for statistic, label in LABELS.items():
        for real in REAL[REAL.statistic == statistic].fillna({"lead": ""}).itertuples():
            group = patients if real.group == "all" else patients[patients.artery == real.group]
            values = group[f"{statistic}.{real.lead}" if real.lead else statistic]
            value = values.mean() if statistic.endswith("percent") else values.median()
            quartiles = (real.lower_quartile, real.upper_quartile)
            own = quartiles if np.isnan(quartiles[0]) else values.quantile([0.25, 0.75])
            detail = real.lead or real.group
            rows.append(
                (
                    label if detail == "all" else f"{label}: {detail}",
                    written(real.value, *quartiles),
                    written(value, *own),
                    value,
                    *target(statistic, real.lead, real.value, quartiles),
                )
            )
    return pd.DataFrame(rows, columns=["statistic", "real", "simulated", "value", "low", "high"])


def target(
    statistic: str, lead: str, real: float, quartiles: tuple[float, float]
) -> tuple[float, float]:
    if statistic in WITHIN_QUARTILES:
        return quartiles
    if statistic == "under_100_uv_percent":
        return 10, 35
    if statistic == "level_chord_percent" and lead in ("II", "aVF", "V6"):
        return 0, 35
    if statistic in ("up_slope", "down_slope"):
        return min(real / 1.5, real * 1.5), max(real / 1.5, real * 1.5)
    return np.nan, np.nan


def written(median: float, lower: float, upper: float) -> str:
    numbers = [f"{round(v, 1 if abs(median) < 10 else 0):g}" for v in (median, lower, upper)]
    return numbers[0] if np.isnan(lower) else "{} ({} to {})".format(*numbers)


def missed(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a target and don't meet it. A value of NaN misses."""
    return table[table.low.notna() & ~table.value.between(table.low, table.high)]


def draw_patterns(patients: pd.DataFrame, path: Path) -> None:
    fig, axes = figure(
        "Each artery moves ST in the leads where real occlusions move it",
        "simulated cohort; real: STAFF III",
        3,
        height=5,
        sharex=True,
    )
    for ax, artery in zip(axes, patients.artery.unique(), strict=True):
        pattern = st_pattern(patients, artery)
        place = np.arange(len(pattern))
        ax.bar(place - 0.2, pattern.real, 0.4, color="0.35", label=f"real {artery}")
        color = ARTERY_COLORS[artery]
        ax.bar(place + 0.2, pattern.simulated, 0.4, color=color, label=f"simulated {artery}")
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_xticks(place, pattern.index)
        ax.set_ylabel("Median ΔST (µV)")
        ax.legend(loc="upper right" if artery == "LAD" else "lower right", ncols=2)
    fig.savefig(path)


def draw_example(path: Path) -> None:
    cohort = load_cohort()
    number = cohort.example("LAD")
    patient = cohort.load(number)
    fig = plot_12_leads(
        patient.occlusion,
        "Late in an LAD occlusion, ST is raised in V1 to V4 and the S wave is lifted",
        f"simulated patient {number}",
        start_s=patient.deflation_s - 20,
    )
    fig.savefig(path)


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare the simulated cohort with real patients.")
    parser.add_argument("--seed", type=int, default=0, help="which simulated cohort")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="draw the figures into DIR")
    options = parser.parse_args()
    patients = summarize_all(measure_cohort(load_cohort(seed=options.seed)).beats)
    table = compare(patients)
    misses = missed(table).index
    print("\n| Statistic | Real | Simulated | Accepted range |\n|---|---|---|---|")
    for row in table.itertuples():
        goal = "" if np.isnan(row.low) else f"{row.low:.3g} to {row.high:.3g}"
        flag = " **missed**" if row.Index in misses else ""
        print(f"| {row.statistic} | {row.real} | {row.simulated} | {goal}{flag} |")
    if options.figures:
        options.figures.mkdir(parents=True, exist_ok=True)
        draw_patterns(patients, options.figures / "simulator_st_patterns.png")
        draw_example(options.figures / "simulator_lad.png")
    return int(len(misses) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
