"""Speed and memory of `measure`, beside the fastest peers.

    python start.py run -m pip install -e ".[peers]"
    python start.py run benchmarks/pipeline_speed.py

The input is PTB's s0322lre, repeated to length. Times are CPU seconds, the best of several runs.
The exit status is 1 if a target is missed.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import sleepecg
from prominence_delineator import ProminenceDelineator
from scipy.signal import resample_poly

import ecglib
from ecglib.datasets import find_record


def repeated(record: ecglib.Record, seconds: float) -> ecglib.Record:
    rows = np.arange(round(seconds * record.fs)) % len(record.signal_uv)
    return ecglib.Record(record.signal_uv[rows], record.fs, record.leads)


def peers(record: ecglib.Record) -> None:
    """Beats from one lead with sleepecg, then prominence-delineator on each lead."""
    beats = sleepecg.detect_heartbeats(record.lead("II") / 1000, record.fs)
    delineator = ProminenceDelineator(int(record.fs))
    for lead_uv in record.signal_uv.T:
        delineator.find_waves(delineator.clean_ecg(lead_uv / 1000), beats)


def cpu_s(run: Callable[[ecglib.Record], object], record: ecglib.Record, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run(record)
        times.append(time.process_time() - start)
    return min(times)


def peak_mb(record: ecglib.Record) -> float:
    """The most that is allocated at once, the record included."""
    tracemalloc.start()
    ecglib.measure(record)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak + record.signal_uv.nbytes) / 1e6


if __name__ == "__main__":
    source = ecglib.read(find_record("ptbdb/patient165/s0322lre"))
    source = source.select(source.leads[:12])
    short = repeated(source, 300)
    ours_s, peers_s, short_mb = (
        cpu_s(ecglib.measure, short, 5),
        cpu_s(peers, short, 5),
        peak_mb(short),
    )
    print(f"5 min, 12 leads, 1 kHz: {ours_s:.2f} s, {short_mb:.0f} MB; peers {peers_s:.2f} s")
    long = repeated(source, 3000)
    long_s, long_mb = cpu_s(ecglib.measure, long, 2), peak_mb(long)
    del long
    holter = resample_poly(source.select(["II", "V5"]).signal_uv, 1, 4, padtype="line")
    day = repeated(ecglib.Record(holter, 250, ["II", "V5"]), 24 * 3600)
    print(f"24 h, 2 leads, 250 Hz: {cpu_s(ecglib.measure, day, 1):.1f} s")
    results = [
        ("time / the peers' time", ours_s / peers_s, 1 / 3),
        ("time at 10 times the length, ratio", long_s / ours_s, 13),
        ("memory at 10 times the length, ratio", long_mb / short_mb, 13),
        ("memory for 24 h, GB", peak_mb(day) / 1000, 2),
    ]
    for name, value, limit in results:
        print(f"{name}: {value:.2f} (at most {limit:.2g})")
    raise SystemExit(any(value > limit for _, value, limit in results))
