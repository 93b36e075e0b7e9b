"""Finding libsqppen, and putting it in Ipopt's place."""

import ctypes
import sys
from pathlib import Path


def library_path() -> str:
    """Returns the path of libsqppen, for C and Julia. Its header, sqppen.h, is in the same folder."""
    return str(Path(__file__).with_name("libsqppen.dylib" if sys.platform == "darwin" else "libsqppen.so"))


def replace_ipopt() -> None:
    """Makes cyipopt, and all that builds on it, solve with sqppen in this process and its forks.

    Call it before cyipopt is imported; after that it raises RuntimeError. A second call does nothing.
    """
    if sys.platform != "linux":
        raise RuntimeError("sqppen.replace_ipopt() works only on Linux: elsewhere cyipopt is bound to Ipopt's file")
    # Linux binds cyipopt, when it is loaded, to the first library of global scope that has Ipopt's functions.
    first = _solve_address(ctypes.CDLL(None))
    if first == _solve_address(ctypes.CDLL(library_path())):
        return
    if any(name in sys.modules for name in ("cyipopt", "ipopt_wrapper")):
        raise RuntimeError(
            "sqppen.replace_ipopt() comes too late: cyipopt is already imported, and bound to Ipopt. "
            "Call it before importing cyipopt or any package that does"
        )
    if first is not None:
        raise RuntimeError("sqppen.replace_ipopt() comes too late: another library with Ipopt's functions is loaded")
    ctypes.CDLL(library_path(), ctypes.RTLD_GLOBAL)


def _solve_address(library: ctypes.CDLL) -> int | None:
    function = getattr(library, "IpoptSolve", None)
    return None if function is None else ctypes.cast(function, ctypes.c_void_p).value
