"""Installs that need the package index."""

import json
import os
import subprocess
import venv

import pytest

from tests import support


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_solves_outside_the_checkout(tmp_path, source):
    venv.create(tmp_path / "venv", with_pip=True)
    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def run(program, *arguments):
        command = [scripts / program, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    requirement = f"git+{support.ROOT.as_uri()}"
    if source == "wheel":
        run("pip", "wheel", "--no-deps", support.ROOT)
        requirement = next(tmp_path.glob("*.whl"))
    run("pip", "install", requirement)
    first, second = (
        run("feederopt", "solve", "ieee33", "--generators", "3", "--json") for _ in "12"
    )
    assert json.loads(first.stdout)["objective"] == pytest.approx(50.718, abs=1e-3)
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert len(list((tmp_path / "venv").glob("**/feederopt*/py.typed"))) == 3
