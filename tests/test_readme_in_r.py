"""The R of the README and the walk-through runs, from a new library and with a new engine."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.r
@pytest.mark.timeout(900)
def test_the_set_up_and_the_example(tmp_path):
    set_up, example = re.findall(r"```r\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    checkout, library = tmp_path / "checkout", tmp_path / "library"
    unwanted = shutil.ignore_patterns(".*", "build", "__pycache__")
    shutil.copytree(ROOT, checkout, ignore=unwanted)
    library.mkdir()
    # What the package needs of R is there already, so no repository is asked.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    own = {"R_LIBS": library, "R_USER_DATA_DIR": tmp_path, "R_PROFILE_USER": tmp_path / "profile"}
    variables = {name: value for name, value in os.environ.items() if name != "QUABIMO_PYTHON"}
    shown = 'cat(sprintf("%.6f", mod@likelihood), test$n, test$p < 0.001)'
    page = (ROOT / "docs" / "walk-through.md").read_text("utf-8")
    (walk,), printed = re.findall(r"```r\n(.*?)```", page, re.S), []
    for code in (set_up, walk, example + shown):
        (checkout / "script.R").write_text(code)
        done = subprocess.run(
            ["Rscript", "script.R"],
            cwd=checkout,
            env=variables | {name: str(path) for name, path in own.items()},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        printed.append(done.stdout)
    said = re.findall(r"(?m)^print.*  # (.*)", walk)
    assert [line.split() for line in printed[1].splitlines()] == [["[1]", *s.split()] for s in said]
    assert done.stdout.endswith("0.304596 1000 TRUE")
    assert "0.304596" in (checkout / "report.html").read_text("utf-8")
