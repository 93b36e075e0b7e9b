"""sqppen as a method of scipy.optimize.minimize."""

import inspect
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike
from scipy.optimize import SR1, HessianUpdateStrategy, OptimizeResult

from ._function import Differences, Function
from ._matrix import Matrix, PatternTooSmall, as_floats, as_matrix, from_products
from ._problem import AnyBounds, Constraint, Problem, read_bounds, read_constraints, warn
from ._session import Floats, Option, Session, Vector

UserFunction = Callable[..., object]

# These tune SciPy's own methods. They get a warning, where any other unknown option is an error.
SCIPY_ONLY = frozenset(
    """barrier_tol c1 c2 catol factorization_method ftol gtol initial_barrier_parameter initial_barrier_tolerance
    initial_constr_penalty initial_tr_radius iprint maxcor maxfev maxfun maxls return_all rhobeg sparse_jacobian
    workers xrtol xtol""".split()
)
ITERATION_LIMITS, TIME_LIMITS = ("max_iter", "maxit"), ("max_time", "max_wall_time", "max_cpu_time")


def minimize(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    jac: UserFunction | str | bool | None = None,
    hess: UserFunction | str | HessianUpdateStrategy | None = None,
    hessp: UserFunction | None = None,
    bounds: AnyBounds = None,
    constraints: Constraint | Iterable[Constraint] | None = (),
    callback: UserFunction | None = None,
    **options: Option | None,
) -> OptimizeResult:
    """Finds a local minimum. Pass it to `scipy.optimize.minimize` as the method, or call it with the same arguments.

    The options are `tol`, `maxiter`, `disp`, `verbose`, `eps`, `finite_diff_rel_step`, and the keywords that
    `sqppen -=` lists. Besides SciPy's usual fields, the result has the multipliers twice: `v` as trust-constr gives
    them, and `multipliers` as SLSQP does. An exception in any of the functions ends the solve and reaches the caller.
    """
    more = args if isinstance(args, tuple) else (args,)
    if jac is True:  # SciPy splits such a function in two
        return scipy.optimize.minimize(
            fun, x0, more, minimize, jac, hess, hessp, bounds, constraints, None, callback, options
        )
    start = np.atleast_1d(as_floats(x0, "x0"))
    if start.ndim != 1 or not len(start) or not np.isfinite(start).all():
        raise ValueError("x0 must be a vector of at least one number, all finite")
    lower, upper = read_bounds(bounds, len(start))
    start = np.clip(start, lower, upper)
    given = {name: value for name, value in options.items() if value is not None}
    eps = as_floats(given.pop("eps"), "eps") if "eps" in given else None
    differences = Differences(lower, upper, None, eps).with_step(given.pop("finite_diff_rel_step", None))

    gradient = (lambda x: jac(x, *more)) if callable(jac) else jac
    objective = Function("fun", lambda x: fun(x, *more), start, gradient, _weighted(hess, hessp, more), differences)
    if objective.shape[0] != 1:
        raise ValueError(f"fun must give one number, but gave {objective.shape[0]}")
    blocks = read_constraints(constraints, start, differences)
    keywords = _keywords(given)
    exact = _choose_hessian(keywords, [objective, *(b.function for b in blocks if not b.linear)], hess)
    problem = Problem(objective, blocks, lower, upper, exact)
    run = _Run(problem, keywords, callback, start)
    return _result(problem, run.solve(), run.iterations, bounds is not None)


def _weighted(hess: object, hessp: UserFunction | None, args: tuple[object, ...]) -> object:
    """Gives the objective's Hessian the form of a constraint's, which takes a multiplier."""

    def weighted(x: Floats, weight: Floats) -> Matrix:
        if callable(hess):
            matrix = hess(x, *args)
        else:
            assert hessp is not None
            matrix = from_products(lambda p: hessp(x.copy(), p, *args), len(x), "hessp")
        return as_matrix(matrix, (len(x), len(x)), "hess") * float(weight[0])

    return weighted if callable(hess) or hess is None and hessp is not None else hess


def _keywords(options: Mapping[str, Option]) -> dict[str, Option]:
    """Translates SciPy's options into the solver's keywords."""
    if unused := sorted(SCIPY_ONLY.intersection(options)):
        warn(f"these options of SciPy's methods have no effect: {', '.join(unused)}; tol sets the tolerance")
    rest = {name.lower(): value for name, value in options.items() if name not in SCIPY_ONLY}
    disp, verbose = rest.pop("disp", False), rest.pop("verbose", 0)
    summary, table = 3, 5  # Ipopt's print levels
    keywords: dict[str, Option] = {
        "option_file_name": "",  # an ipopt.opt is not meant for SciPy
        "print_level": summary if verbose == 1 else table if disp or verbose else 0,
    }
    if "maxiter" in rest:
        keywords["max_iter"] = rest.pop("maxiter")
    return keywords | rest


def _choose_hessian(keywords: dict[str, Option], curved: list[Function], hess: object) -> bool:
    """Selects a quasi-Newton model unless every function has a Hessian, and says whether they will be needed."""
    lacking = [function.name for function in curved if not function.has_hessian]
    if chosen := [value for name, value in keywords.items() if name in ("hessian", "hessian_approximation")]:
        return str(chosen[-1]).lower() == "exact" and not lacking
    if lacking:
        keywords["hessian"] = "sr1" if isinstance(hess, SR1) else "bfgs"
        if any(function.hessian_given for function in curved):
            warn(f"no Hessian is used, since {lacking[0]} has neither a callable hess nor a jac to estimate one from")
    return not lacking


class _Run:
    """One solve. Whenever a sparse pattern grows, it goes on from the last iterate in a new session."""

    def __init__(self, problem: Problem, keywords: dict[str, Option], callback: UserFunction | None, x: Floats) -> None:
        self.problem, self.keywords, self.x = problem, keywords, x
        self.callback = None if callback is None else _standard_callback(callback)
        self.iterations = 0

    def solve(self) -> Session:
        self.problem.sample_patterns(self.x)
        began, keywords = time.monotonic(), self.keywords
        while True:
            try:
                return self._attempt(keywords)
            except PatternTooSmall:
                pass
            self.problem.sample_patterns(self.problem.near(self.x))
            keywords = _remaining(self.keywords, self.iterations, time.monotonic() - began)

    def _attempt(self, keywords: Mapping[str, Option]) -> Session:
        session, earlier = self.problem.session(self.x), self.iterations
        vectors = session.vectors
        for name, value in keywords.items():
            session.set_option(name, value)
        with closing(session.requests()) as requests:
            for wanted in requests:
                if wanted != Vector.PROGRESS:
                    self.problem.fill(wanted, vectors)
                elif (iterations := earlier + int(vectors[Vector.PROGRESS][0])) > self.iterations:
                    self.iterations, self.x = iterations, vectors[Vector.X].copy()
                    session.stop = self._wants_to_stop(float(vectors[Vector.F][0]))
        return session

    def _wants_to_stop(self, fun: float) -> bool:
        if self.callback is None:
            return False
        try:
            return self.callback(OptimizeResult(x=self.x.copy(), fun=fun, nit=self.iterations))
        except StopIteration:
            return True


def _remaining(keywords: Mapping[str, Option], iterations: int, seconds: float) -> dict[str, Option]:
    """Takes what has been spent off the limits, and keeps the log so far."""
    left = {**keywords, "file_append": True}
    for name, limit in keywords.items():
        if name in ITERATION_LIMITS:
            left[name] = max(float(str(limit)) - iterations, 0)
        elif name in TIME_LIMITS and float(str(limit)) > 0:
            left[name] = max(float(str(limit)) - seconds, 1e-9)  # 0 would be no limit
    return left


def _standard_callback(callback: UserFunction) -> Callable[[OptimizeResult], bool]:
    """Tells SciPy's three kinds of callback apart. Only trust-constr's, of x and a state, may return True to stop."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have no signature
        parameters = inspect.Signature().parameters
    required = [p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]

    def standard(state: OptimizeResult) -> bool:
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        elif len(required) == 2:
            return bool(callback(state.x, state))
        else:
            callback(state.x)
        return False

    return standard


def _result(problem: Problem, session: Session, iterations: int, has_bounds: bool) -> OptimizeResult:
    v, objective = session.vectors, problem.objective
    x, g, multipliers = v[Vector.X].copy(), v[Vector.G], v[Vector.LAMBDA]
    lower, upper = v[Vector.G_LOWER], v[Vector.G_UPPER]
    fun = float(v[Vector.F][0])
    gradient = problem.gradient(x) if np.isfinite(fun) else np.full(len(x), np.nan)
    of_bounds = [v[Vector.Z_UPPER] - v[Vector.Z_LOWER]] if has_bounds else []
    return OptimizeResult(
        x=x,
        fun=fun,
        jac=gradient,
        success=session.status in (0, 1),
        status=session.status,
        message=session.message,
        constr=[g[block.rows].copy() for block in problem.blocks],
        constr_violation=float(np.max(np.maximum(lower - g, g - upper), initial=0)),
        v=[multipliers[block.rows].copy() for block in problem.blocks] + of_bounds,
        multipliers=0 - multipliers[np.argsort(lower != upper, kind="stable")],
        nit=iterations,
        nfev=objective.calls,
        njev=objective.jacobians,
        nhev=objective.hessians,
    )
