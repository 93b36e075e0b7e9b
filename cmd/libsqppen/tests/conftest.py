"""These tests run on the installed wheel; .ci/run shows how."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def python():
    """Runs a script in a new interpreter that can import these tests' helpers, and returns what it prints."""

    def run(script):
        script = f"import sys; sys.path.append({str(Path(__file__).parent)!r})\n" + textwrap.dedent(script)
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
