"""SciPy's forms of bounds and constraints, as one problem in the solver's form."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

from ._function import Differences, Function
from ._matrix import Pattern, as_floats, as_matrix
from ._session import Floats, Session, Vector

AnyBounds: TypeAlias = Bounds | Iterable[Iterable[float | None]] | None
Constraint: TypeAlias = LinearConstraint | NonlinearConstraint | Mapping[str, object]


def read_bounds(bounds: AnyBounds, n: int) -> tuple[Floats, Floats]:
    if isinstance(bounds, Bounds):
        return _limits(bounds.lb, bounds.ub, n, "the bounds")
    pairs = [] if bounds is None else [tuple(pair) if isinstance(pair, Iterable) else () for pair in bounds]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("the bounds must be a Bounds, or a pair (lower, upper) for each variable")
    lower = [-np.inf if low is None else np.asarray(low).item() for low, _ in pairs]
    upper = [np.inf if high is None else np.asarray(high).item() for _, high in pairs]
    return _limits(lower or -np.inf, upper or np.inf, n, "the bounds")


def _limits(given_lower: ArrayLike, given_upper: ArrayLike, count: int, name: str) -> tuple[Floats, Floats]:
    lower, upper = (as_floats(side, name).ravel() for side in (given_lower, given_upper))
    for side in (lower, upper):
        if len(side) not in (1, count):
            raise ValueError(f"{name} have length {len(side)}, where {count} is needed")
    lower, upper = np.broadcast_to(lower, count), np.broadcast_to(upper, count)
    for i in np.flatnonzero(~(lower <= upper)):
        raise ValueError(f"{name} are {lower[i]} and {upper[i]} at index {i}; the lower must not exceed the upper")
    return lower, upper


def _with_args(function: Callable[..., object], args: object) -> Callable[[Floats], object]:
    more = tuple(args) if isinstance(args, tuple | list) else (args,)
    return lambda x: function(x, *more)


@dataclass
class Block:
    """The rows that one constraint gives."""

    function: Function
    lower: Floats
    upper: Floats
    linear: bool
    rows: slice
    pattern: Pattern


def _read_constraint(given: Constraint, name: str, x0: Floats, differences: Differences, first_row: int) -> Block:
    low: ArrayLike
    high: ArrayLike
    if isinstance(given, LinearConstraint):
        matrix = as_matrix(given.A, (given.A.shape[0], len(x0)), f"the matrix of {name}")
        function = Function(name, matrix.dot, x0, lambda _: matrix, None, differences)
        low, high = given.lb, given.ub
    elif isinstance(given, NonlinearConstraint):
        steps = differences.with_step(given.finite_diff_rel_step)
        function = Function(name, given.fun, x0, given.jac, given.hess, steps, given.finite_diff_jac_sparsity)
        low, high = given.lb, given.ub
    elif isinstance(given, Mapping):
        kind, fun, jac, args = str(given.get("type")).lower(), given.get("fun"), given.get("jac"), given.get("args", ())
        if kind not in ("eq", "ineq") or not callable(fun):
            raise ValueError(f"{name} needs a 'type' of 'eq' or 'ineq', and a callable 'fun'")
        if others := set(given) - {"type", "fun", "jac", "args"}:
            warn(f"{name} has keys without effect: {', '.join(sorted(map(str, others)))}")
        jac = _with_args(jac, args) if callable(jac) else jac
        function = Function(name, _with_args(fun, args), x0, jac, None, differences)
        low, high = 0, 0 if kind == "eq" else np.inf
    else:
        raise TypeError(f"{name} must be a dict, LinearConstraint or NonlinearConstraint, not {type(given).__name__}")
    if np.any(getattr(given, "keep_feasible", False)):
        warn(f"keep_feasible has no effect on {name}: only the bounds hold at every point")
    count = function.shape[0]
    lower, upper = _limits(low, high, count, f"the limits of {name}")
    rows = slice(first_row, first_row + count)
    return Block(function, lower, upper, isinstance(given, LinearConstraint), rows, Pattern(function.shape))


def read_constraints(
    given: Constraint | Iterable[Constraint] | None, x0: Floats, differences: Differences
) -> list[Block]:
    if given is None:
        return []
    listed = [given] if isinstance(given, Mapping) or not isinstance(given, Iterable) else list(given)
    blocks: list[Block] = []
    for i, constraint in enumerate(listed):
        blocks.append(
            _read_constraint(constraint, f"constraint {i}", x0, differences, blocks[-1].rows.stop if i else 0)
        )
    return blocks


def warn(message: str) -> None:
    warnings.warn("sqppen: " + message, OptimizeWarning, stacklevel=2)


class Problem:
    """Fills a session's vectors from the objective and the constraints."""

    def __init__(self, objective: Function, blocks: list[Block], lower: Floats, upper: Floats, exact: bool) -> None:
        self.objective, self.blocks, self.lower, self.upper = objective, blocks, lower, upper
        self.n, self.m = len(lower), blocks[-1].rows.stop if blocks else 0
        self.curved = [block for block in blocks if not block.linear]
        self.hessian = Pattern((self.n, self.n), lower=True) if exact else None

    def sample_patterns(self, x: Floats) -> None:
        """Adds the entries at x to the patterns. The multipliers are arbitrary, so that no terms cancel."""
        for block in self.blocks:
            block.pattern.include(block.function.jacobian(x), constant=block.linear)
        if self.hessian is not None:
            self.hessian.include(self.objective.hessian(x, np.ones(1)))
            for block in self.curved:
                self.hessian.include(block.function.hessian(x, _arbitrary(len(block.lower))))

    def near(self, x: Floats) -> Floats:
        """Returns a point close to x and within the bounds, at which no derivative vanishes by chance."""
        step = 1e-6 * _arbitrary(self.n) * np.maximum(1, np.abs(x))  # about that of a finite difference
        return np.clip(np.where(x + step <= self.upper, x + step, x - step), self.lower, self.upper)

    def session(self, x: Floats) -> Session:
        """Returns a session that starts from x, for the patterns as they are."""
        none = np.empty((2, 0), dtype=np.int64)
        self._jacobian_indices = np.hstack([none, *(block.pattern.indices(block.rows.start) for block in self.blocks)])
        self._hessian_indices = none if self.hessian is None else self.hessian.indices()
        session = Session(self.n, self.m, self._jacobian_indices.shape[1], self._hessian_indices.shape[1])
        v = session.vectors
        v[Vector.X][:], v[Vector.X_LOWER][:], v[Vector.X_UPPER][:] = x, self.lower, self.upper
        for b in self.blocks:
            v[Vector.G_LOWER][b.rows], v[Vector.G_UPPER][b.rows], v[Vector.LINEAR][b.rows] = b.lower, b.upper, b.linear
        return session

    def fill(self, wanted: Vector, vectors: list[Floats]) -> None:
        out, x = vectors[wanted], vectors[Vector.X]
        match wanted:
            case Vector.F:
                out[:] = self.objective.value(x)
            case Vector.G:
                for block in self.blocks:
                    out[block.rows] = block.function.value(x)
            case Vector.GRADIENT:
                out[:] = self.gradient(x)
            case Vector.JACOBIAN:
                for block in self.blocks:
                    entries = len(block.pattern.flat)
                    block.pattern.add(out[:entries], block.function.jacobian(x))
                    out = out[entries:]
            case Vector.HESSIAN if self.hessian is not None:
                self.hessian.add(out, self.objective.hessian(x, vectors[Vector.WEIGHT]))
                for block in self.curved:
                    self.hessian.add(out, block.function.hessian(x, vectors[Vector.LAMBDA][block.rows]))
            case Vector.JACOBIAN_PATTERN:
                out.view(np.int32)[:] = self._jacobian_indices.ravel()
            case Vector.HESSIAN_PATTERN if self.hessian is not None:
                out.view(np.int32)[:] = self._hessian_indices.ravel()
            case _:
                raise ValueError("the options ask for exact Hessians, but the objective or a constraint has no hess")

    def gradient(self, x: Floats) -> Floats:
        row = self.objective.jacobian(x)
        return (row if isinstance(row, np.ndarray) else row.toarray()).ravel()


def _arbitrary(count: int) -> Floats:
    return np.random.default_rng(0).uniform(1, 2, count)
