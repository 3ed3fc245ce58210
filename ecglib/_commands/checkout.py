"""The student's own copy inside a checkout, and carrying over their work from notebooks/.

Nothing here changes the checkout: git is only asked, and files are only copied.
"""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ecglib._commands.files import LESSON, course_files
from ecglib._commands.folder import CourseFolder
from ecglib._course import course_folder


def update_own_copy() -> Path:
    """Bring my-course up to date, with any work from notebooks/, and return its path."""
    root, files = course_folder(""), course_files()
    # During a merge, HEAD has the student's commits and MERGE_HEAD the course's.
    course = "MERGE_HEAD" if _git("rev-parse", "--verify", "MERGE_HEAD") else "HEAD"
    changed = _names("diff", "--diff-filter=MD", "--no-renames", course)
    for name in changed:
        if LESSON.fullmatch(name.name):
            files[name] = _git("cat-file", "blob", f"{course}:{name.as_posix()}")

    folder = CourseFolder(root / "my-course", files)
    for path in sorted(root.glob("notebooks/**/*")):
        name = path.relative_to(root)
        hidden = any(part.startswith((".", "__pycache__")) for part in name.parts)
        if path.is_file() and not hidden and (name in changed or name not in files):
            state = f"{name.as_posix()} {path.stat().st_size} {path.stat().st_mtime_ns}"
            if state not in folder.carried:  # a recording may be too large to read at each start
                folder.take_in(name, path.read_bytes())
                folder.carried.add(state)
    for name, source in _work_that_git_holds():
        if source not in folder.carried:
            folder.take_in(name, _git("cat-file", "blob", source))
            folder.carried.add(source)
    folder.update()
    if changed:
        print(
            "The lessons in notebooks/ have been changed, which can stop `git pull`. Your work is "
            f"in my-course now, so you can reset them with `git checkout {course} -- notebooks`."
        )
    return folder.path


def _work_that_git_holds() -> Iterator[tuple[Path, str]]:
    """Each file in a stash or on a side of a conflict: its name, and git's name for its content."""
    for stash in _git("stash", "list", "--format=%H").decode().split():
        for name in _names("diff", "--diff-filter=AM", "--no-renames", f"{stash}^", stash):
            yield name, f"{stash}:{name.as_posix()}"
        for name in _names("ls-tree", "-r", f"{stash}^3"):  # the untracked files of `git stash -u`
            if ".ipynb_checkpoints" not in name.parts:
                yield name, f"{stash}^3:{name.as_posix()}"
    for line in _git("ls-files", "--unmerged", "-z", "notebooks").split(b"\0")[:-1]:
        _mode, blob, stage, file = os.fsdecode(line).split(maxsplit=3)
        if stage != "1":  # the version that both sides started from
            yield Path(file), blob


def _names(command: str, *arguments: str) -> list[Path]:
    listed = _git(command, "--name-only", "-z", *arguments, "--", "notebooks")
    return [Path(os.fsdecode(name)) for name in listed.split(b"\0") if name]


def _git(*arguments: str) -> bytes:
    """What git prints. Nothing if it fails, or if the course came without git, as in a ZIP file."""
    root = course_folder("")
    if not (root / ".git").exists():
        return b""
    try:
        return subprocess.check_output(["git", *arguments], cwd=root, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return b""
