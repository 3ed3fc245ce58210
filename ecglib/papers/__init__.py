"""Each paper's protocol: a cohort's tables in, the paper's result table out (lessons 02 to 06).

Every paper has a module, whose ``results`` gives a row per published figure.
`ecglib.papers.claims` says which of a paper's claims a run shows. `compare_detectors` scores a
detector of your own.
"""

from ecglib.papers._compare import compare_detectors
from ecglib.papers._inclusion import exclusions
from ecglib.papers._verdicts import published, result_table

__all__ = ["compare_detectors", "exclusions", "published", "result_table"]
