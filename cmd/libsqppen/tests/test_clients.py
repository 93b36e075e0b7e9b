"""The wheel under other packages, and the examples in the docs."""

import os
import re
import shutil
import subprocess
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

import sqppen

DOCS = Path(__file__).parents[3] / "docs"
needs_cyipopt = pytest.mark.skipif(not find_spec("cyipopt"), reason="cyipopt is not installed")


def example(page, language, word):
    blocks = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    return next(block for block in blocks if word in block)


def test_importing_needs_no_other_package(python):
    assert python("import sqppen; print({'numpy', 'scipy'} & set(sys.modules))") == "set()\n"


def test_scipy_example(python):
    assert python(example("python.md", "python", "sqppen.minimize")).split() == ["[3.", "4.]", "[1.]"]


@pytest.mark.skipif(not find_spec("pyomo"), reason="Pyomo is not installed")
def test_pyomo_finds_the_command(python, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts") + os.pathsep + os.defpath)
    assert float(python(example("python.md", "python", "asl:sqppen"))) == pytest.approx(2)


@needs_cyipopt
def test_cyipopt_example(python):
    script = example("python.md", "python", "replace_ipopt")
    log = python(script + "sqppen.replace_ipopt(); cyipopt.minimize_ipopt(rosen, [0, 0], options={'disp': 5})")
    assert log.startswith("[1. 1.]\nsqppen ")


@needs_cyipopt
def test_replacing_ipopt_too_late(python):
    python("""
        import cyipopt, pytest, sqppen
        for _ in range(2):
            with pytest.raises(RuntimeError, match="too late: cyipopt is already imported"):
                sqppen.replace_ipopt()
    """)


@needs_cyipopt
def test_an_exception_under_cyipopt(python):
    python("""
        import pytest, sqppen
        sqppen.replace_ipopt()
        import cyipopt
        def gradient(x):
            if x[0] != 5:
                raise KeyboardInterrupt
            return 4 * x**3
        with pytest.raises(KeyboardInterrupt):
            cyipopt.minimize_ipopt(lambda x: x[0] ** 4, [5.0], jac=gradient)
    """)


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_c_example():
    folder = Path(sqppen.library_path()).parent
    Path("disc.c").write_text(example("c.md", "c", "main"))
    flags = ["-Wall", "-Werror", f"-I{folder}", f"-L{folder}", f"-Wl,-rpath,{folder}"]
    subprocess.run(["cc", "disc.c", *flags, "-lsqppen", "-o", "disc"], check=True)
    assert subprocess.check_output(["./disc"], text=True).endswith("status 0 at (-3.000, -4.000), multiplier 0.500\n")
