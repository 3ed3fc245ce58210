"""`ecglib handout`: student copies of the lessons, with no solutions and no outputs."""

import os
from pathlib import Path

from ecglib import __version__
from ecglib._commands.files import course_files, for_handout
from ecglib._commands.folder import CourseFolder, write
from ecglib._commands.lab import writing_to


def handout(directory: Path) -> int:
    """Write the course to `directory` for a class, leaving every existing file alone."""
    files = for_handout(course_files())
    with writing_to(directory):
        kept = [name for name in files if os.path.lexists(directory / name)]
        for name in files.keys() - kept:
            write(directory / name, files[name])
        if not any(name.suffix == ".ipynb" for name in kept):
            folder = CourseFolder(directory, files)
            folder.handout = __version__
            folder.save_record()
    print(f"The handout is in {directory}: {len(files) - len(kept)} new files.")
    if kept:
        print(f"Kept {len(kept)} files that were there. For a fresh handout, name a new folder.")
    return 0
