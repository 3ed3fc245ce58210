"""How long `python start.py test` takes from a fresh clone, with the install and an empty cache.

    python start.py run benchmarks/fresh_clone_speed.py

The target is 8 minutes on two idle cores. The real-data tests run if ECGLIB_DATA has their data.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET_S = 480


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "course")
        subprocess.run(
            ["git", "clone", "-q", Path(__file__).resolve().parents[1], clone], check=True
        )
        env = {**os.environ, "ECGLIB_CACHE": str(Path(folder, "cache")), "PYTHONPATH": ""}
        start = time.perf_counter()
        subprocess.run([sys.executable, "start.py", "test"], cwd=clone, env=env, check=True)
        seconds = time.perf_counter() - start
    print(f"{seconds / 60:.1f} minutes, {seconds / TARGET_S:.2f} of the target.")


if __name__ == "__main__":
    main()
