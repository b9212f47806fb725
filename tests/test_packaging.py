import subprocess
import sys
import zipfile

import pytest


@pytest.fixture(scope="module")
def wheel(request, tmp_path_factory):
    """The files of a wheel that was built from the source distribution."""
    folder = tmp_path_factory.mktemp("dist")
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder]
    subprocess.run(command, cwd=request.config.rootpath, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        return set(archive.namelist())


def test_the_wheel_holds_every_source_config_and_kernel(request, wheel):
    root = request.config.rootpath
    sources = {path.relative_to(root).as_posix() for path in root.glob("quabimo_gpu/**/*.py")}
    sources |= {f"quabimo_gpu/pages/assets/{p.name}" for p in root.glob("quabimo_gpu/*/assets/*")}
    sources.add("quabimo_gpu/examples/field_sheet.csv")
    shipped = {
        f"quabimo_gpu/{folder}/{path.name}"
        for folder in ("configs", "kernels")
        for path in (root / folder).iterdir()
    }
    assert sources | shipped <= wheel
    assert not any("__pycache__" in name for name in wheel)
