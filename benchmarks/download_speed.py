"""Time `fetch` against the downloader of the first release, on a throttled loopback server.

    python start.py run benchmarks/download_speed.py [--kb-per-s RATE]

Each connection is throttled, as PhysioNet's are said to be. The target is three times as fast for
several files. The files are random bytes, a tenth of the real ones' size, and the rate is ten times
the reported one. It needs the git history.
"""

import argparse
import io
import os
import random
import runpy
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
RELEASE = "b1782ec"
# Signal files in real kB. Both downloaders are given them as "mitdb", a set that both know.
CASES = {
    "resting": [2765, 691] * 8,
    "episodes": [675] * 43,
    "starter": [1948, 2371, 5400, 922, 230, 2765, 691],
}
TIMED = """
import time
from ecglib.datasets import fetch
start = time.perf_counter()
fetch("mitdb")
print(time.perf_counter() - start)
"""


def seconds(tree: Path, mirror: str) -> float:
    with tempfile.TemporaryDirectory() as data:
        settings = {"PYTHONPATH": str(tree), "ECGLIB_DATA": data, "ECGLIB_MIRROR": mirror}
        env = os.environ | settings | {"no_proxy": "*"}
        printed = subprocess.check_output([sys.executable, "-c", TIMED], env=env, cwd=data)
    return float(printed.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kb-per-s", type=float, default=450, help="for each connection")
    options = parser.parse_args()
    server_type = runpy.run_path(str(ROOT / "tests/loopback.py"))["Server"]
    write_sums = runpy.run_path(str(ROOT / "tests/staffiii_replica.py"))["write_sums"]
    with tempfile.TemporaryDirectory() as temporary:
        release = Path(temporary, RELEASE)
        archive = subprocess.check_output(["git", "archive", RELEASE, "ecglib"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(release, filter="data")
        for name, sizes_kb in CASES.items():
            (folder := Path(temporary, name, "mitdb/1.0.0")).mkdir(parents=True)
            for number, size_kb in enumerate(sizes_kb, 100):
                (folder / f"{number}.dat").write_bytes(random.randbytes(100 * size_kb))
            write_sums(folder)
            with server_type(Path(temporary, name)) as server:
                server.bytes_per_s = 1000 * options.kb_per_s
                then_s, now_s = (seconds(tree, server.url) for tree in (release, ROOT))
            print(f"{name:10}{then_s:5.1f} s, now {now_s:4.1f} s: {then_s / now_s:.1f}x as fast")


if __name__ == "__main__":
    main()
