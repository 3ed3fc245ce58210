"""Each released version, taken from the git history."""

import io
import subprocess
import tarfile

import pytest
from releases import RELEASES, ROOT


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder with the release's files, named by its commit."""
    folder = tmp_path_factory.mktemp("release") / request.param
    archive = subprocess.check_output(["git", "archive", request.param], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    return folder
