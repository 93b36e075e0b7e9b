"""sqppen.minimize, on problems whose answers follow from their optimality conditions."""

import os
import signal
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import BFGS, SR1, Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, rosen, rosen_der
from scipy.sparse.linalg import aslinearoperator

import sqppen
from interface import children

pytestmark = pytest.mark.filterwarnings("error")


def minimize(*args, **keywords):
    return scipy.optimize.minimize(*args, method=sqppen.minimize, **keywords)


def distance(x, target=(6, 8, -1)):
    return (x - target) @ (x - target)


def distance_gradient(x, target=(6, 8, -1)):
    return 2 * (x - target)


def radius(x):
    return x[0] ** 2 + x[1] ** 2


def radius_jac(x):
    return np.array([[2 * x[0], 2 * x[1], 0]])


def radius_hess(x, v):
    return np.diag([2, 2, 0]) * v[0]


START, ABOVE = [1, 0, 1], [(None, None), (None, None), (0, None)]


def assert_on_disc(result, sign=1):
    """The point of the disc of radius 5, with z >= 0, that is nearest to (6, 8, -1)."""
    assert result.success and result.status == 0
    assert_allclose([*result.x, result.fun, *result.jac], [3, 4, 0, 26, -6, -8, 2], atol=1e-6)
    assert_allclose(np.concatenate(result.v), [sign, 0, 0, -2], atol=1e-6)
    assert_allclose(result.multipliers, [-sign], atol=1e-6)
    assert result.constr_violation < 1e-6


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, sparse.csr_matrix, sparse.coo_array, aslinearoperator])
def test_forms_of_derivatives(form):
    disc = NonlinearConstraint(radius, -np.inf, 25, lambda x: form(radius_jac(x)), lambda x, v: form(radius_hess(x, v)))
    result = minimize(
        distance, START, (), jac=distance_gradient, hess=lambda x: form(2 * np.eye(3)), bounds=ABOVE, constraints=disc
    )
    assert_on_disc(result)
    assert result.nhev > 0


@pytest.mark.parametrize(
    "objective, constraint",
    [
        ({}, {}),
        ({"jac": "3-point", "hess": SR1()}, {"jac": "cs", "hess": SR1()}),
        ({"jac": distance_gradient, "hess": BFGS()}, {"jac": "3-point", "finite_diff_rel_step": 1e-4}),
        ({"options": {"eps": 1e-3}}, {"finite_diff_jac_sparsity": [[1, 1, 0]]}),
        ({"jac": distance_gradient, "hess": "2-point"}, {"jac": radius_jac, "hess": "cs"}),
        ({"hessp": lambda x, p: 2 * p}, {"jac": lambda x: radius_jac(x)[0], "hess": radius_hess}),
    ],
)
def test_missing_derivatives(objective, constraint):
    disc = NonlinearConstraint(radius, 0, 25, **constraint)
    assert_on_disc(minimize(distance, START, bounds=ABOVE, constraints=[disc], **objective))


@pytest.mark.parametrize("call", [minimize, sqppen.minimize])
@pytest.mark.parametrize("kind", ["ineq", "EQ"])
def test_args_and_dictionaries(call, kind):
    disc = {"type": kind, "fun": lambda x, r: r * r - radius(x), "jac": lambda x, r: -radius_jac(x), "args": (5,)}

    def both(x, target):
        return distance(x, target), distance_gradient(x, target)

    assert_on_disc(call(both, START, args=np.array([6, 8, -1]), jac=True, bounds=ABOVE, constraints=disc), sign=-1)


@pytest.mark.parametrize(
    "bounds, x",
    [
        (None, [6, 8, -1]),
        (Bounds(0, 7, keep_feasible=True), [6, 7, 0]),
        (Bounds([7, -np.inf, 2], [np.inf, 1, 2]), [7, 1, 2]),
        (Bounds(1, 1), [1, 1, 1]),
        ([(0, 7)], [6, 7, 0]),
        (zip([0, 0, 0], [1, 2, 3], strict=True), [1, 2, 0]),
        (np.array([[0, 1], [0, np.inf], [-3, -2]]), [1, 8, -2]),
        (((None, 2), (np.array([9.0]), None), (None, None)), [2, 9, -1]),
    ],
)
def test_forms_of_bounds(bounds, x):
    assert_allclose(minimize(distance, START, bounds=bounds).x, x, atol=1e-6)


def test_differences_stay_within_the_bounds():
    def fun(x):
        assert 0 <= x[0] <= 1 and x[1] == 2
        return x[0] ** 1.5 + x[0] + x[1]

    assert_allclose(minimize(fun, [5, 5], bounds=[(0, 1), (2, 2)]).x, [0, 2], atol=1e-6)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.lil_matrix])
def test_multipliers_of_mixed_constraints(form):
    constraints = (
        LinearConstraint(form([[1.0, 0, 0], [1, 1, 1]]), -np.inf, [4, 100]),
        {"type": "ineq", "fun": lambda x: x[2]},
        NonlinearConstraint(lambda x: x[1], 5, 5),
    )
    result = minimize(distance, START, constraints=constraints)
    assert_allclose(np.concatenate(result.constr), [4, 9, 0, 5], atol=1e-6)
    assert_allclose(np.concatenate(result.v), [4, 0, -2, 6], atol=1e-6)
    assert_allclose(result.multipliers, [-6, -4, 0, 2], atol=1e-6)


def test_multipliers_agree_with_scipy():
    constraints = [
        {"type": "ineq", "fun": lambda x: 25 - radius(x)},
        {"type": "eq", "fun": lambda x: x[2] ** 3 + x[2] - 2},
    ]
    ours = minimize(distance, START, constraints=constraints)
    theirs = scipy.optimize.minimize(distance, START, constraints=constraints, method="SLSQP", tol=1e-10)
    assert_allclose(ours.multipliers, theirs.multipliers, atol=1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its quasi-Newton updates
        theirs = scipy.optimize.minimize(distance, START, constraints=constraints, method="trust-constr")
    assert_allclose(np.concatenate(ours.v), np.concatenate(theirs.v), atol=1e-2)


def test_sparse_patterns_that_grow():
    """At the origin, SciPy stores none of the entries of the Jacobian, nor the Hessian's off its diagonal."""
    n, iterations = 200, []
    squares = NonlinearConstraint(
        np.square, -np.inf, 0.25, lambda x: sparse.csr_array(np.diag(2 * x)), lambda x, v: sparse.diags(2 * v)
    )
    problem = dict(jac=rosen_der, hess=lambda x: sparse.csr_array(scipy.optimize.rosen_hess(x)), constraints=squares)
    result = minimize(
        rosen, np.zeros(n), callback=lambda intermediate_result: iterations.append(intermediate_result.nit), **problem
    )
    assert result.success and result.x[0] == pytest.approx(0.5)
    assert_allclose(rosen_der(result.x) + 2 * result.x * result.v[0], 0, atol=1e-5)
    assert iterations == sorted(set(iterations)) and iterations[-1] == result.nit
    limited = minimize(rosen, np.zeros(n), options={"maxiter": 2, "max_time": 600}, **problem)
    assert (limited.status, limited.nit) == (-1, 2)


def test_a_large_sparse_problem_without_a_jacobian():
    n, calls = 20000, []
    squares = NonlinearConstraint(
        lambda x: calls.append(0) or x * x,
        1,
        1,
        hess=lambda x, v: sparse.diags(2 * v),
        finite_diff_jac_sparsity=sparse.eye(n),
    )
    before = {child.pid for child in children()}
    result = minimize(
        np.sum, np.full(n, -2), jac=np.ones_like, hess=lambda x: sparse.coo_array((n, n)), constraints=squares
    )
    assert_allclose(result.x, -1, atol=1e-6)
    assert len(calls) < 1000
    assert len(children()) < max(len(before), 1), "the child that holds the large problem's memory has gone"


def test_outcomes_are_statuses():
    apart = [LinearConstraint([[1, 1]], 2, np.inf), NonlinearConstraint(radius, 0, 1)]
    assert minimize(radius, [0, 0], constraints=apart).status == 2
    assert minimize(lambda x: x[0], 0, jac=lambda x: 1, hess=lambda x: 0).status == 4
    result = minimize(lambda x: np.nan, [1, 2])
    assert (result.status, result.success) == (-13, False) and "undefined" in result.message


def test_callbacks():
    points = []
    result = minimize(rosen, [-1, 1], callback=lambda xk, unused=None: points.append(xk) or True)
    assert result.success and len(points) == result.nit
    assert_allclose(points[-1], result.x)

    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.nit == 2:
            raise StopIteration

    for callback in (stop, lambda x, state: state.nit == 2):
        result = minimize(rosen, [-1, 1], callback=callback)
        assert (result.status, result.success, result.nit) == (5, False, 2)


@pytest.mark.parametrize("where", ["fun", "jac", "hess", "constraint", "callback"])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_an_exception_reaches_the_caller(where, error):
    if (where, error) == ("callback", StopIteration):
        error = SystemExit
    calls = []

    def failing(name, function):
        def call(x):
            calls.append(name)
            if name == where and calls.count(name) == 3:
                raise error("mine")
            return function(x)

        return call

    with pytest.raises(error, match="mine"):
        minimize(
            failing("fun", rosen),
            [-1, 1],
            jac=failing("jac", rosen_der),
            hess=failing("hess", scipy.optimize.rosen_hess),
            constraints=NonlinearConstraint(failing("constraint", radius), 0, 9, hess=lambda x, v: 2 * v * np.eye(2)),
            callback=failing("callback", len),
        )
    assert calls[-1] == where and calls.count(where) == 3
    assert minimize(rosen, [-1, 1]).success


def test_ctrl_c_while_the_child_is_busy():
    def freeze(x):
        for child in children():
            child.suspend()
        threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            minimize(rosen, [-1, 1], callback=freeze)
    finally:
        signal.signal(signal.SIGINT, previous)
        for child in children():
            child.resume()


def test_a_child_that_dies():
    with pytest.raises(RuntimeError, match="signal 9"):
        minimize(rosen, [-1, 1], callback=lambda x: [child.kill() for child in children()])


def test_functions_may_change_x_and_reuse_their_output():
    out = np.zeros(2)

    def rows(x):
        out[:] = radius(x), x[2]
        x[:] = np.nan
        return out

    assert_allclose(minimize(distance, START, constraints=NonlinearConstraint(rows, 0, 25)).x, [3, 4, 0], atol=1e-6)


def test_options(capsys):
    Path("ipopt.opt").write_text("max_iter 0\n")
    loose, tight = (minimize(rosen, [-1, 1], jac=rosen_der, tol=tol) for tol in (1e-2, 1e-10))
    assert loose.nit < tight.nit and tight.success
    assert capsys.readouterr().out == ""
    assert minimize(rosen, [-1, 1], options={"maxiter": np.int64(3), "disp": True, "output_file": Path("log")}).nit == 3
    assert "Maximum Number of Iterations" in capsys.readouterr().out and "inf_pr" in Path("log").read_text()
    assert minimize(rosen, [-1, 1], hess=scipy.optimize.rosen_hess, options={"hessian": "lbfgs"}).nhev == 0
    assert "no effect: mu_init" in minimize(rosen, [-1, 1], options={"mu_init": 1}).message


@pytest.mark.parametrize(
    "keywords, words",
    [
        ({"options": {"ftol": 1e-3}}, "no effect: ftol"),
        ({"hess": lambda x: np.eye(3), "constraints": {"type": "ineq", "fun": radius}}, "since constraint 0"),
        ({"constraints": LinearConstraint([1, 0, 0], 0, 9, keep_feasible=True)}, "keep_feasible"),
        ({"constraints": {"type": "ineq", "fun": radius, "jacobian": radius_jac}}, "jacobian"),
    ],
)
def test_what_has_no_effect_gets_a_warning(keywords, words):
    with pytest.warns(OptimizeWarning, match=words):
        assert minimize(distance, START, **keywords).success


@pytest.mark.parametrize(
    "keywords, error, words",
    [
        ({"x0": [1, np.nan, 1]}, ValueError, "x0"),
        ({"fun": lambda x: x}, ValueError, "one number"),
        ({"fun": lambda x: None}, TypeError, "gave None"),
        ({"fun": lambda x: 1j}, TypeError, "complex"),
        ({"jac": lambda x: x[:2]}, ValueError, "jac of fun has shape"),
        ({"hess": lambda x: np.eye(2)}, ValueError, "hess has shape"),
        ({"hess": np.eye(3)}, ValueError, "hess of fun must be callable"),
        ({"constraints": NonlinearConstraint(radius, 0, 1, np.ones(3))}, ValueError, "jac of constraint 0 must be"),
        ({"bounds": [(0, 1)] * 2}, ValueError, "length 2"),
        ({"bounds": [0, 1]}, ValueError, "pair"),
        ({"bounds": [(1, 0)] * 3}, ValueError, "must not exceed"),
        ({"constraints": [radius]}, TypeError, "constraint 0 must be"),
        ({"constraints": {"type": "le", "fun": radius}}, ValueError, "'type'"),
        ({"constraints": LinearConstraint(np.eye(2), 0, 1)}, ValueError, "matrix of constraint 0"),
        ({"constraints": NonlinearConstraint(radius, [0, 0], 1)}, ValueError, "limits of constraint 0"),
        ({"options": {"max_itr": 5}}, ValueError, "did you mean max_iter"),
        ({"options": {"hessian": "exact"}}, ValueError, "no hess"),
        ({"options": {"max_iter": [5]}}, TypeError, "max_iter"),
        ({"tol": -1}, ValueError, "(?i)tol"),
    ],
)
def test_bad_input(keywords, error, words):
    with pytest.raises(error, match=words):
        minimize(**{"fun": distance, "x0": START} | keywords)
