"""The `ecglib` command. A subcommand's module is imported only when it runs."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from ecglib import __version__
from ecglib._commands.messages import tell
from ecglib._errors import InputError, InputWarning
from ecglib.datasets import DOWNLOAD_MB


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 1 for an error, or 2 for wrong usage."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a code page may lack a letter of a path
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(_attach_leads(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            return int(arguments.run(arguments))
    except BrokenPipeError:  # nobody reads the output any more, so drop what is left of it
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        tell(f"error: {error}")
    except MemoryError:
        tell("error: This computer ran out of memory. Use a shorter recording or fewer --leads.")
    except KeyboardInterrupt as interrupt:
        tell(str(interrupt) or "interrupted")
        return 130
    return 1


def _attach_leads(argv: Sequence[str]) -> list[str]:
    """Keep argparse from taking the lead -aVR for an option."""
    return [f" {word}" if word.lower().startswith("-avr") else word for word in argv]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecglib", description="A course on detecting myocardial ischemia from the ECG."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    lab = command("lab", "Copy the course to a folder, or update it there, and open it.")
    lab.add_argument("directory", metavar="DIR", nargs="?", type=Path, default="ischemia-course")
    lab.add_argument("--no-open", action="store_true", help="don't start JupyterLab")
    lab.add_argument(
        "--no-precompute", action="store_true", help="don't compute tables in the background"
    )
    lab.set_defaults(run=_lab)

    handout = command("handout", "Write student copies of the course: no solutions, no outputs.")
    handout.add_argument("directory", metavar="DIR", type=Path)
    handout.set_defaults(run=_handout)

    assign = command("assign", "Give each student recordings of their own, or mark the answers.")
    assign.add_argument("roster", metavar="ROSTER", type=Path, help="the class, as CSV or xlsx")
    assign.add_argument("--out", metavar="DIR", type=Path, required=True, help="for the students")
    assign.add_argument("--key", type=Path, help="the folder for your eyes only (default: DIR-key)")
    assign.add_argument(
        "--answers", metavar="PATH", nargs="+", type=Path, help="mark these tables, or folders"
    )
    assign.add_argument(
        "--name-columns", metavar="HEADING", nargs="+", help="the roster's columns with the name"
    )
    assign.add_argument("--id-column", metavar="HEADING", help="the roster's column with the ID")
    assign.add_argument(
        "--level", choices=["standard", "hard"], help="hard: mild ischemia among disturbances"
    )
    assign.set_defaults(run=_assign)

    fetch = command("fetch", "Download a data set from PhysioNet.")
    names = f"{', '.join(DOWNLOAD_MB)}. The first is all that the lessons use"
    fetch.add_argument("name", metavar="NAME", help=names)
    fetch.add_argument(
        "--patients", nargs="+", type=_numbers, help="of STAFF III, only these: 7 13 20-25"
    )
    fetch.set_defaults(run=_fetch)

    reproduce = command("reproduce", "Set every paper's results beside this run's, in a report.")
    reproduce.add_argument("--cohort", choices=["simulated", "staffiii"], default="simulated")
    reproduce.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="for the report and the results"
    )
    reproduce.add_argument(
        "--everyone", action="store_true", help="keep the patients who fail the inclusion criteria"
    )
    reproduce.set_defaults(run=_reproduce)

    analyze = command("analyze", "Write a recording's per-beat table as CSV. Not a diagnosis.")
    analyze.add_argument("file", metavar="FILE", help="a table, MATLAB, WFDB, EDF, .npy or .acq")
    analyze.add_argument("--fs", type=float, help="sampling rate in Hz")
    analyze.add_argument("--leads", nargs="+", help="leads to choose or to name: I,II,V2")
    analyze.add_argument("--units", help="V, mV, uV, or the number of uV per count")
    analyze.add_argument("--block", type=int, help="of a LabChart file (default: the longest)")
    analyze.add_argument("--remove-hum", action="store_true", help="filter out 50 or 60 Hz hum")
    analyze.add_argument("--out", help="the file to write (default: standard output)")
    analyze.add_argument("--overwrite", action="store_true", help="replace an existing --out file")
    analyze.set_defaults(run=_analyze)
    return parser


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in filter(None, text.split(",")):
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part.strip())
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(f"{part!r} is not a number or a range like 20-25")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


def _lab(arguments: argparse.Namespace) -> int:
    from ecglib._commands.lab import NO_PRECOMPUTE, lab

    options = [NO_PRECOMPUTE] if arguments.no_precompute else []
    return lab(arguments.directory, not arguments.no_open, *options)


def _handout(arguments: argparse.Namespace) -> int:
    from ecglib._commands.handout import handout

    return handout(arguments.directory)


def _assign(arguments: argparse.Namespace) -> int:
    from ecglib._commands.assign import assign

    return assign(arguments)


def _fetch(arguments: argparse.Namespace) -> int:
    from ecglib.datasets import data_dir, fetch

    fetch(arguments.name, patients=arguments.patients and sum(arguments.patients, []))
    print(f"The data folder is {data_dir()}")
    return 0


def _reproduce(arguments: argparse.Namespace) -> int:
    from ecglib._commands.reproduce import reproduce

    return reproduce(arguments.cohort, arguments.out, arguments.everyone)


def _analyze(arguments: argparse.Namespace) -> int:
    from ecglib._commands.analyze import analyze

    return analyze(arguments)
