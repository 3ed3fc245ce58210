"""Record a release's files, so that later versions know them in a student's folder.

python start.py run tools/record_release.py COMMIT
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ecglib._commands.files import RELEASES, digest, fingerprint

ROOT = Path(__file__).resolve().parents[1]


def delivered(commit: str) -> list[bytes]:
    """Every file that the release's own `lab` and `handout` write."""
    with tempfile.TemporaryDirectory() as scratch:
        archive, tree, out = (Path(scratch, name) for name in ("tree.zip", "tree", "out"))
        subprocess.run(["git", "archive", "-o", archive, commit], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, tree)
        env = os.environ | {"PYTHONPATH": str(tree)}
        for command in (["lab", f"{out}/course", "--no-open"], ["handout", f"{out}/handout"]):
            subprocess.run(
                [sys.executable, "-m", "ecglib", *command], cwd=tree, env=env, check=True
            )
        return [path.read_bytes() for path in out.rglob("[!.]*") if path.is_file()]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("commit")
    commit = parser.parse_args().commit
    files = delivered(commit)
    releases = json.loads(RELEASES.read_bytes())
    releases[commit] = sorted({*map(digest, files), *map(fingerprint, files)})
    RELEASES.write_text(json.dumps(releases, indent=1) + "\n")


if __name__ == "__main__":
    main()
