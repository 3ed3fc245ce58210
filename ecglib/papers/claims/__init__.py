"""What each paper claims, and whether a run shows it (lessons 02 to 06).

A claim says that one thing is larger than another. It is "seen" if the 95% bootstrap interval of
their difference lies on the paper's side of zero, "not seen" if it lies on the other side, and
otherwise "unclear". If a claim makes several comparisons, all must hold. It is "not seen" if one
of them fails, with an interval that is widened for their number (Bonferroni's correction).

Seeing a claim in simulated data illustrates it, but does not confirm it.

Every function gives a table of ``claim finding evidence data``, indexed by the claim's number.
The paper's main claim is number 1.
"""

from ecglib.papers.claims._angles import qrs_angles
from ecglib.papers.claims._distribution import distribution_parameters
from ecglib.papers.claims._glrt import laplacian_glrt
from ecglib.papers.claims._loops import loop_slopes
from ecglib.papers.claims._rabbits import wavelet_hmm
from ecglib.papers.claims._real import on_real_recordings

__all__ = [
    "distribution_parameters",
    "laplacian_glrt",
    "loop_slopes",
    "on_real_recordings",
    "qrs_angles",
    "wavelet_hmm",
]
