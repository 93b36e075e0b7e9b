"""The objective or one constraint, with whichever derivatives it has, and finite differences for the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import HessianUpdateStrategy
from scipy.optimize._numdiff import approx_derivative, group_columns

from ._matrix import Matrix, as_floats, as_matrix
from ._session import Floats

OfX = Callable[[Floats], object]

SCHEMES = ("2-point", "3-point", "cs")


def _is_scheme(derivative: object) -> bool:
    return isinstance(derivative, str) and derivative in SCHEMES


@dataclass(frozen=True)
class Differences:
    """Finite differences that stay within the bounds. A step of None is SciPy's choice."""

    lower: Floats
    upper: Floats
    relative_step: Floats | None = None
    absolute_step: Floats | None = None

    def jacobian(
        self, function: OfX, scheme: object, pattern: Matrix | None = None
    ) -> Callable[[Floats, Floats], Matrix]:
        """Returns the Jacobian of a function, from x and the value there. A fixed variable's column is 0.

        Two points give too few digits for the solver's tolerance, so every scheme but the complex step has three.
        """
        free = np.flatnonzero(self.lower < self.upper)
        method = "cs" if scheme == "cs" else "3-point"
        relative, absolute = (
            None if step is None else np.broadcast_to(step, self.lower.shape)[free]
            for step in (self.relative_step, self.absolute_step)
        )
        structure = None if pattern is None or not len(free) else sparse.csc_array(pattern)[:, free]
        sparsity = None if structure is None else (structure, group_columns(structure))

        def estimate(x: Floats, value: Floats) -> Matrix:
            def of_free(part: Floats) -> Floats:
                whole = x.astype(part.dtype)
                whole[free] = part
                return np.array(function(whole)).ravel()

            full = np.zeros((len(value), len(x))) if sparsity is None else None
            if full is not None and not (len(free) and len(value)):
                return full
            bounds = (self.lower[free], self.upper[free])
            found = approx_derivative(of_free, x[free], method, relative, absolute, value, bounds, sparsity)
            if full is not None:
                full[:, free] = found
                return full
            found = sparse.coo_array(found)
            return sparse.coo_array((found.data, (found.row, free[found.col])), shape=(len(value), len(x)))

        return estimate

    def with_step(self, relative_step: object) -> "Differences":
        if relative_step is None:
            return self
        return replace(self, relative_step=as_floats(relative_step, "finite_diff_rel_step"), absolute_step=None)


class Function:
    """A function of x with several values. The user's code gets its own copy of x, and no point twice in a row."""

    def __init__(
        self,
        name: str,
        function: OfX,
        x0: Floats,
        jac: object,
        hess: object,
        differences: Differences,
        sparsity: object = None,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}")
        if not (_is_scheme(jac) or callable(jac) or jac is None or jac is False):
            raise ValueError(f"the jac of {name} must be callable, None or one of {SCHEMES}")
        if not (_is_scheme(hess) or callable(hess) or isinstance(hess, HessianUpdateStrategy | None)):
            raise ValueError(f"the hess of {name} must be callable, None, an update strategy or one of {SCHEMES}")
        self.name, self._function, self._jac, self._hess, self._differences = name, function, jac, hess, differences
        self.calls = self.jacobians = self.hessians = 0
        self._x, self._value = x0.tobytes(), self._evaluate(x0)
        self._jacobian: tuple[bytes, Matrix] | None = None
        self.shape = (len(self._value), len(x0))
        if not callable(jac):
            pattern = None if sparsity is None else as_matrix(sparsity, self.shape, "finite_diff_jac_sparsity")
            self._estimate = differences.jacobian(self._call, jac, pattern)
        self.hessian_given = callable(hess) or isinstance(hess, str)
        self.has_hessian = callable(hess) or isinstance(hess, str) and callable(jac)

    def _call(self, x: Floats) -> object:
        self.calls += 1
        return self._function(x)

    def _evaluate(self, x: Floats) -> Floats:
        return as_floats(self._call(x.copy()), self.name).ravel()

    def value(self, x: Floats) -> Floats:
        if (key := x.tobytes()) != self._x:
            value = self._evaluate(x)
            if len(value) != self.shape[0]:
                raise ValueError(f"{self.name} gave {len(value)} values, but {self.shape[0]} at the start")
            self._x, self._value = key, value
        return self._value

    def jacobian(self, x: Floats) -> Matrix:
        if self._jacobian is None or self._jacobian[0] != x.tobytes():
            self.jacobians += 1
            matrix = self._given_jacobian(x) if callable(self._jac) else self._estimate(x, self.value(x))
            self._jacobian = x.tobytes(), matrix
        return self._jacobian[1]

    def _given_jacobian(self, x: Floats) -> Matrix:
        assert callable(self._jac)
        return as_matrix(self._jac(x.copy()), self.shape, f"the jac of {self.name}")

    def hessian(self, x: Floats, v: Floats) -> Matrix:
        """Returns the Hessian of v·function."""
        self.hessians += 1
        if callable(self._hess):
            return as_matrix(self._hess(x.copy(), v.copy()), (len(x), len(x)), f"the hess of {self.name}")
        # Real differences of the gradient have all the digits that a Hessian needs, so they serve for "cs" too.
        estimate = self._differences.jacobian(lambda at: self._given_jacobian(at).T @ v, "3-point")
        return estimate(x, self.jacobian(x).T @ v)
