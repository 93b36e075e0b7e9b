"""sqppen finds local solutions of smooth nonlinear programs.

`minimize` is a method for `scipy.optimize.minimize`, and `replace_ipopt` puts sqppen under cyipopt.
"""

from typing import TYPE_CHECKING

from ._library import library_path, replace_ipopt

__all__ = ["library_path", "minimize", "replace_ipopt"]

if TYPE_CHECKING:
    from ._minimize import minimize
else:

    def __getattr__(name: str) -> object:
        """Imports SciPy only for those who use it."""
        if name != "minimize":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ._minimize import minimize

        return minimize
