"""Builds the wheel, for pip (PEP 517) and for `make wheel`.

It uses only the standard library, so installing from a clone downloads no build tools.
"""

import base64
import hashlib
import io
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
VERSION = re.findall(r'const Number = "(.+)"', (ROOT / "internal/version/version.go").read_text(encoding="utf-8"))[0]
NAME = f"sqppen-{VERSION}"
# The command and replace_ipopt need no other package, and whoever calls minimize has SciPy.
METADATA = f"""\
Metadata-Version: 2.2
Name: sqppen
Version: {VERSION}
Summary: A solver of smooth nonlinear programs, for SciPy, cyipopt and Pyomo
Requires-Python: >=3.10
Provides-Extra: scipy
Requires-Dist: scipy>=1.11; extra == "scipy"
""".encode()

# The oldest macOS on which Go 1.26 runs.
MACOS = "12.0"


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, str] | None = None, metadata_directory: str | None = None
) -> str:
    """Writes the wheel for this machine, and returns its name."""
    if sys.platform not in ("linux", "darwin"):
        raise SystemExit("sqppen: the Python package is only for Linux and macOS")
    system = f"macosx_{MACOS}_{platform.machine()}" if sys.platform == "darwin" else sysconfig.get_platform()
    tag = "py3-none-" + re.sub(r"[-.]", "_", system)
    native = _compile()
    files = {f"sqppen/{p.name}": p.read_bytes() for p in sorted((HERE / "sqppen").iterdir()) if p.is_file()}
    files |= {f"sqppen/{name}": data for name, data in native.items()}
    # The library needs the command beside it. A second copy goes on the path, where a launcher in Python would
    # take longer to start than a small model takes to solve.
    files[f"{NAME}.data/scripts/sqppen"] = native["sqppen"]
    info = f"{NAME}.dist-info"
    files[f"{info}/METADATA"] = METADATA
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: sqppen\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    path = Path(wheel_directory, f"{NAME}-{tag}.whl")
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name.endswith("/sqppen") else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return path.name


def build_sdist(sdist_directory: str, config_settings: Mapping[str, str] | None = None) -> str:
    """Writes an archive of the files that git tracks, and returns its name."""
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0")[:-1]
    path = Path(sdist_directory, f"{NAME}.tar.gz")
    with tarfile.open(path, "w:gz") as archive:
        for name in tracked:
            archive.add(ROOT / name, f"{NAME}/{name}")
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(METADATA)
        archive.addfile(entry, io.BytesIO(METADATA))
    return path.name


def _compile() -> dict[str, bytes]:
    """Returns the library, its header and the command, by name."""
    for tool in ("go", "make"):
        if not shutil.which(tool):
            raise SystemExit(f"sqppen: building needs Go, make and a C compiler, and {tool} is not on the path")
    with tempfile.TemporaryDirectory() as folder:
        make = ["make", "lib", f"DIST={folder}", f"MACOSX_DEPLOYMENT_TARGET={MACOS}"]
        if subprocess.run(make, cwd=ROOT).returncode:
            raise SystemExit("sqppen: make lib failed")
        return {path.name: path.read_bytes() for path in sorted(Path(folder, "libsqppen").iterdir())}


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


if __name__ == "__main__":
    print(Path(sys.argv[1], build_wheel(sys.argv[1])))
