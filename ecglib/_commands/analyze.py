"""`ecglib analyze`: a recording's per-beat table as CSV."""

import argparse
import errno
import io
import re
import sys
import warnings
from pathlib import Path

import pandas as pd

from ecglib._atomic import check_target
from ecglib._commands.messages import tell
from ecglib._errors import InputError
from ecglib._measure import measure
from ecglib.io import inspect, write_table
from ecglib.preprocess import mains_hum, prepare, remove_hum


def analyze(arguments: argparse.Namespace) -> int:
    out = None if arguments.out == "-" else arguments.out
    if out is not None:
        source, target = Path(arguments.file), Path(out)
        if source.exists() and target.exists() and source.samefile(target):
            raise InputError("--out is the recording itself. Choose another name.")
        check_target(out, arguments.overwrite)
    leads = arguments.leads and [n for word in arguments.leads for n in word.split(",") if n]
    found = inspect(arguments.file, arguments.fs, leads, arguments.units, block=arguments.block)
    for line in str(found).splitlines():
        tell(line)
    for told in found.warnings:  # `measure` would repeat the one about the recorder's filter
        warnings.filterwarnings("ignore", re.escape(told))
    record = found.record
    if arguments.remove_hum:
        hum_uv, record = mains_hum(record)["hum_uv"].max(), remove_hum(record)
        tell(f"removed mains hum of up to {hum_uv:.0f} µV" if hum_uv else "found no mains hum")
    prepared = prepare(record)
    if prepared.time_scale < 1:
        tell("measured as a rabbit's heart, being fast and narrow. If it is a person's, check fs=.")
    table = measure(prepared)
    if table.empty:
        raise InputError("No heartbeat was found. Check --fs, --units and --leads.")
    if out is None:
        _print(table)
    else:
        write_table(table, out, overwrite=arguments.overwrite)
    return 0


def _print(table: pd.DataFrame) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect in a legacy code page
    try:
        write_table(table, sys.stdout)
        sys.stdout.flush()
    except OSError as error:
        # The reader has stopped, as in `ecglib analyze FILE | head`. Windows says EINVAL.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        raise BrokenPipeError from error
