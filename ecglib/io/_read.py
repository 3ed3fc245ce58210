"""Telling a file's format, and the two ways in."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ecglib._errors import InputError, warn
from ecglib._wfdb_header import Header
from ecglib.io._acq import is_acq, read_acq
from ecglib.io._edf import read_edf
from ecglib.io._excel import read_excel
from ecglib.io._matlab import read_matlab, read_npy
from ecglib.io._names import printable
from ecglib.io._options import Options, checked_options
from ecglib.io._raw import Raw, check_size
from ecglib.io._settle import Inspection, settle
from ecglib.io._text import read_text
from ecglib.io._wfdb import read_wfdb
from ecglib.record import Record

_EDF_START = re.compile(rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.", re.DOTALL)
_EXPORT = "Export or convert the samples to CSV, with a column for each lead."
# What is not read: by the end of its name or the start of its content, its kind, and a way out.
_NOT_READ = [
    (r"pkl|pickle|joblib", rb"\x80[\x02-\x05]|\x93NUMPY.*'\|O'", "a file of Python objects",
     "Those are never loaded, since they can run code. Save an array of numbers with numpy.save."),
    (r"zip|gz|7z|npz", rb"\x1f\x8b", "an archive", "Unpack it, and give one recording."),
    (r"xls|ods|numbers", rb"\xd0\xcf\x11\xe0", "an old, locked or other spreadsheet",
     "Save it as xlsx or CSV."),
    (r"pdf|png|jpe?g", rb"%PDF", "a picture or PDF", "It holds no samples. Ask for an export."),
    (r"json", rb'\s*(\{\s*"|\[\s*[\[{])', "JSON, as from Movesense or a phone app", _EXPORT),
    (r"xml", rb"\s*<\?xml", "XML, as from GE MUSE, Philips or HL7 aECG", _EXPORT),
    (r"dcm|scp", rb".{128}DICM", "DICOM or SCP-ECG", _EXPORT),
    (r"adi(cht|dat|bin)", rb"CFWB", "LabChart's own format", "Export it as text or MATLAB."),
    (r"", rb"MATLAB 7\.3|# Created by Octave", "MATLAB 7.3 or Octave text", "Save it with -v7."),
    (r"h5|hdf5", rb"\x89HDF", "HDF5", _EXPORT),
    (r"", rb'.*?[,;]"\[\s*-?[\d.]+, ?-?\d', "a list of recordings, one to a cell, as from Withings",
     "Put one recording's numbers in a column of their own, and give fs= and units=."),
]  # fmt: skip


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    leads: Iterable[str] | None = None,
    units: str | float | None = None,
    *,
    block: int | None = None,
) -> Record:
    """Read an ECG from a file (lessons 01 and 08).

    It reads WFDB, EDF, CSV, TSV, text, xlsx, MATLAB and .npy, and what BIOPAC, LabChart,
    OpenSignals and the Apple Watch export.

    Channels that are not ECG are set aside; `ecglib.io.inspect` says which. The options supply
    what the file doesn't say. Where they contradict it, they win, with a warning.

    Parameters
    ----------
    path
        The file. A WFDB record may be named with or without its extension.
    fs
        Sampling rate in Hz.
    leads
        Names that the file has select those channels, in this order. Otherwise they name all its
        ECG channels, in the file's order.
    units
        ``"V"``, ``"mV"`` or ``"uV"``, or a number of µV per count. A number applies to the counts
        as stored, in place of a header's gains.
    block
        Which block of a LabChart file to read, counting from 1. The default is the longest.

    Raises
    ------
    InputError
        If the rate or the unit is unknown, or the file is ambiguous, damaged or too large.

    Warns
    -----
    InputWarning
        If the amplitude or the heart rate is implausible, the leads contradict each other, samples
        were lost, or the recorder's filter distorts ST.
    """
    found = inspect(path, fs, leads, units, block=block)
    for message in found.warnings:
        warn(f"{Path(path).name}: {message}")
    return found.record


def inspect(
    path: str | os.PathLike[str],
    fs: float | None = None,
    leads: Iterable[str] | None = None,
    units: str | float | None = None,
    *,
    block: int | None = None,
) -> Inspection:
    """Like `read`, but also say how the file was understood (lesson 08).

    Warnings are listed in the result instead of being issued.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}. Give the name of a file.")
    options = checked_options(fs, leads, units, block)
    try:
        return settle(_read_raw(Path(path).expanduser(), options), options)
    except InputError as error:
        cause: Exception = error
        problem = str(error)
    except MemoryError as error:
        cause, problem = error, "It is too large for this computer's memory. Export a part of it."
    except PermissionError as error:
        cause, problem = error, "Permission denied. Close it in other programs, or copy it."
    except Exception as error:  # a library may fail on a sound file too, so don't call it damaged
        cause = error
        problem = f"Its content was not understood ({type(error).__name__}: {error}). {_EXPORT}"
    raise InputError(printable(f"Can't read {Path(path).name or path}. {problem}")) from cause


def _read_raw(path: Path, options: Options) -> Raw:
    if header := _wfdb_header(path):
        return read_wfdb(header)
    if path.suffix == ".info" and path.with_suffix(".mat").is_file():
        return read_matlab(path.with_suffix(".mat"), options)
    if path.is_dir():
        raise InputError("It is a folder. Give a file in it.")
    if not path.is_file():
        raise InputError(f"There is no such file in {path.absolute().parent}. Check the path.")
    if (n_bytes := path.stat().st_size) == 0:
        raise InputError("It is empty. Export or copy it again.")
    check_size(n_bytes=n_bytes)
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(512).removeprefix(codecs.BOM_UTF8)
    for endings, content, kind, remedy in _NOT_READ:
        if re.fullmatch(rf"\.({endings})", suffix) or re.match(content, start, re.DOTALL):
            raise InputError(f"It is {kind}, which ecglib doesn't read. {remedy}")
    if start.startswith(b"PK\x03\x04"):
        return read_excel(path, options)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, options)
    if suffix == ".mat" and b"\0" in start or re.match(rb"MATLAB \d\.\d MAT-file", start):
        return read_matlab(path, options)
    if suffix == ".acq" or is_acq(start):
        return read_acq(path)
    if suffix in (".edf", ".bdf") or _EDF_START.match(start):
        return read_edf(path)
    return read_text(path, options)


def _wfdb_header(path: Path) -> Header | None:
    """The header of the record that `path` names: itself, the bare name or a signal file."""
    if not path.name:
        return None
    if not path.is_file():
        beside = path.with_name(f"{path.name}.hea")
        return Header(beside) if beside.is_file() else None
    if path.suffix.lower() == ".hea":
        return Header(path)
    # A record's signal files start with its name: 100.dat, mixedsignals_e.dat.
    for stem in (path.stem, path.stem.rpartition("_")[0]):
        beside = path.with_name(f"{stem}.hea")
        if beside.is_file() and path in (header := Header(beside)).signal_files:
            return header
    return None
