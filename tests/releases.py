"""The released versions, oldest first, and running one of them."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: Each release's commit, and how many lessons it has.
RELEASES = {"b1782ec": 9, "485760a": 10, "fd88eba": 10, "792810c": 10, "dd47546": 10}


def run_python(tree, *arguments):
    env = {**os.environ, "PYTHONPATH": str(tree)}
    return subprocess.check_output([sys.executable, *arguments], env=env, cwd=tree, text=True)
