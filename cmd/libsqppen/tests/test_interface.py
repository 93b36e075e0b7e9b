"""The contract of Ipopt's C interface."""

import re
import subprocess
from ctypes import byref, c_double, c_int
from pathlib import Path

import numpy as np
import pytest

import sqppen
from interface import Disc, assert_solved, load, pointer


@pytest.mark.parametrize("first", [0, 1])
def test_solution_and_signs(first, capfd):
    assert_solved(Disc(first=first).solve())
    assert capfd.readouterr() == ("", "")


def test_negative_factors_maximise():
    assert_solved(Disc(sense=-1, obj_scaling_factor=-1.0).solve(), sense=-1)
    problem = Disc(sense=-1, nlp_scaling_method="user-scaling")
    problem.library.SetIpoptProblemScaling(problem.handle, c_double(-2), pointer(np.array([1, 0.5, 2])), None)
    assert_solved(problem.solve(), sense=-1)


def test_repeats_are_summed_across_triangles():
    class Split(Disc):
        jacobian_pattern = ([0, 0, 0], [1, 0, 1])
        hessian_pattern = ([0, 1, 2, 0, 1], [0, 1, 2, 1, 0])

        def jac(self, x):
            return [x[1], 2 * x[0], x[1]]

        def h(self, x, w, lam):
            return [*super().h(x, w, lam), 1e3, -1e3]

    assert_solved(Split(max_iter=50).solve())


def test_new_x_is_false_only_at_the_last_point():
    problem = Disc()
    problem.on_iteration(lambda *_: True)
    for _ in range(2):
        problem.calls.clear()
        problem.solve()
        assert problem.calls[0][1] == 1
        assert {new_x for _, new_x, _ in problem.calls} == {0, 1}
        for (_, _, before), (_, new_x, x) in zip(problem.calls, problem.calls[1:], strict=False):
            assert new_x or x == before


def test_a_second_solve_repeats_the_first_and_takes_new_options():
    problem = Disc()
    first, second = problem.solve(), problem.solve()
    assert first.x.tobytes() == second.x.tobytes()
    assert problem.set("max_iter", 1)
    assert problem.solve().status == -1


@pytest.mark.parametrize("warm", ["no", "yes"])
def test_multipliers_are_a_start_only_when_asked(warm):
    problem = Disc(warm_start_init_point=warm)
    assert_solved(problem.solve(Disc.solution, [0.5], [0, 0, 2]))
    assert problem.solve(lam=[np.nan]).status == (-11 if warm == "yes" else 0)


def test_every_output_but_x_may_be_null():
    problem, x = Disc(), np.ones(3)
    assert problem.library.IpoptSolve(problem.handle, pointer(x), *[None] * 6) == 0
    np.testing.assert_allclose(x, Disc.solution, atol=1e-6)


@pytest.mark.parametrize(
    "options, unused",
    [
        ({"hessian_approximation": "limited-memory"}, "h"),
        ({"gradient_approximation": "finite-difference-values"}, "grad"),
        ({"jacobian_approximation": "finite-difference-values"}, "jac"),
    ],
)
def test_approximations_replace_their_callbacks(options, unused):
    problem = Disc(**options)
    assert_solved(problem.solve())
    assert unused not in {name for name, _, _ in problem.calls}


def test_false_means_undefined_here():
    class Holed(Disc):
        refused = 0

        def f(self, x):
            if len({x for _, _, x in self.calls}) == 2:
                self.refused += 1
                return None
            return super().f(x)

    problem = Holed()
    assert_solved(problem.solve())
    assert problem.refused


@pytest.mark.parametrize(
    "change, options, status, words",
    [
        ({"lower": [6, 0, 0]}, {}, 2, ""),
        ({"upper": [1, 1, -1]}, {}, 2, ""),
        ({}, {"obj_scaling_factor": -1.0}, 4, ""),
        ({}, {"max_iter": 0}, -1, ""),
        ({}, {"max_wall_time": 1e-9}, -4, ""),
        ({"f": lambda *_: None}, {}, -13, ""),
        ({"h": lambda *_: None}, {}, -13, ""),
        ({"grad": lambda *_: [np.inf, 0, 0]}, {"check_derivatives_for_naninf": "yes"}, -13, ""),
        ({"jacobian_pattern": ([0, 1], [0, 1])}, {}, -11, "Jacobian's entry 1 is at (1, 1)"),
        ({"hessian_pattern": ([0, 1, 2], [0, -1, 2])}, {}, -11, "Hessian's entry 1 is at (1, -1)"),
        ({"lower": [np.nan, 0, 0]}, {}, -11, "NaN"),
        ({"hessian_pattern": ([], [])}, {}, -12, "limited-memory"),
        ({"jacobian_pattern": ([], [])}, {}, -100, "eval_jac_g gave no pattern"),
    ],
)
def test_statuses(change, options, status, words, capfd):
    assert type("Changed", (Disc,), change)(**options).solve().status == status
    line = capfd.readouterr().err
    assert words in line and line.count("\n") == bool(words)


def test_a_start_on_a_bound_may_have_an_infinite_slope():
    class Steep(Disc):
        def grad(self, x):
            return [3, 4, np.inf] if tuple(x) == (1, 2, 0) else super().grad(x)

    assert_solved(Steep(check_derivatives_for_naninf="yes").solve([1, 2, 0]))


@pytest.mark.parametrize(
    "name, value, words",
    [
        ("tolerance", 1e-6, "did you mean tol"),
        ("tol", -1.0, "Tol"),
        ("max_iter", 1.5, "whole number"),
        ("hessian_approximation", "guess", "exact or limited-memory"),
        ("tol=1 max_iter", 0, "unknown keyword"),
        ("", 1, "keyword"),
        ("multistart", 8, "only the sqppen command"),
        ("output_file", "x" * (1 << 20), "no room"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_option_is_refused_and_forgotten(name, value, words, capfd):
    problem = Disc()
    assert not problem.set(name, value)
    assert words.lower() in capfd.readouterr().err.lower()
    assert_solved(problem.solve())


def test_bad_arguments(capfd):
    library, problem, v = load(), Disc(), pointer(np.zeros(3))
    good = [3, v, v, 1, v, v, 2, 3, 0, *problem._callbacks]
    faults = [(0, 0), (3, -1), (3, 0), (6, -1), (7, -1), (8, 2), *((k, None) for k in (1, 2, 4, 5, 9, 10, 11, 12))]
    for place, value in faults:
        assert library.CreateIpoptProblem(*good[:place], value, *good[place + 1 :]) is None
    assert library.IpoptSolve(None, v, *[None] * 6) == library.IpoptSolve(problem.handle, *[None] * 7) == -11
    assert not library.AddIpoptStrOption(problem.handle, b"tol", None)
    assert not library.AddIpoptIntOption(None, b"max_iter", 1)
    library.FreeIpoptProblem(None)
    assert capfd.readouterr().err.count("sqppen: ") == len(faults) + 4


@pytest.mark.parametrize("sense, first", [(1, 0), (-1, 1)])
def test_the_iterate_and_its_violations(sense, first):
    problem, seen = Disc(sense=sense, first=first, obj_scaling_factor=float(sense)), []
    library, handle = problem.library, problem.handle

    def look(mode, iteration, f, *rest):
        last_new = [x for name, new_x, x in problem.calls if name == "f" and new_x][-1]
        x, z_l, z_u, below, above, compl_l, compl_u, slope = of_x = np.full((8, 3), np.nan)
        g, lam, violation, compl_g = of_g = np.full((4, 1), np.nan)
        of_x, of_g = list(map(pointer, of_x)), list(map(pointer, of_g))
        answered = [
            library.GetIpoptCurrentIterate(handle, False, 3, *of_x[:3], 1, *of_g[:2]),
            library.GetIpoptCurrentViolations(handle, False, 3, *of_x[3:], 1, *of_g[2:]),
            not library.GetIpoptCurrentIterate(handle, False, 2, *of_x[:3], 1, *of_g[:2]),
        ]
        found = [last_new, f, g, below, above, violation, slope, compl_l[2], compl_u, compl_g * (sense * lam >= 0)]
        gradient = problem.grad(x) + lam * np.append(problem.jac(x), 0) - z_l + z_u
        [objective], [row] = problem.f(x), problem.g(x)
        products = abs(z_l[2]) * x[2], compl_u * (z_u != 0), np.maximum(sense * lam, 0) * (25 - row)
        seen.append((answered, found, [x, objective, row, 0, 0, max(row - 25, 0), gradient, *products]))
        return True

    problem.on_iteration(look)
    assert_solved(problem.solve([6, 1, 3]), sense)
    assert len(seen) > 2
    for answered, found, expected in seen:
        assert all(answered)
        for a, b in zip(found, expected, strict=True):
            np.testing.assert_allclose(a, b, atol=1e-12)
    assert not library.GetIpoptCurrentIterate(handle, False, 3, *[None] * 3, 1, None, None)


def test_the_intermediate_callback_stops_the_solve():
    problem, iterations = Disc(), []
    problem.on_iteration(lambda mode, iteration, *_: iterations.append(iteration) or iteration < 1)
    assert problem.solve().status == 5
    assert (iterations[0], iterations[-1], iterations.count(1)) == (0, 1, 1)


def test_logs_and_the_option_file(capfd):
    problem = Disc(print_level=5, mu_strategy="adaptive")
    assert not problem.library.OpenIpoptOutputFile(problem.handle, b"absent/log", 5)
    assert problem.library.OpenIpoptOutputFile(problem.handle, "a log é".encode(), 3)
    assert_solved(problem.solve())
    Path("ipopt.opt").write_text("max_iter 0\n")
    assert problem.solve().status == -1
    assert re.search(r"no effect: mu_strategy.*inf_pr.*EXIT: Optimal", capfd.readouterr().out, re.DOTALL)
    assert re.findall("EXIT: ([A-Za-z]+)", Path("a log é").read_text()) == ["Optimal", "Maximum"]


def test_the_working_directory_may_be_gone(tmp_path):
    tmp_path.rmdir()
    assert_solved(Disc().solve())
    assert Disc(output_file="log").solve().status == -12


def test_the_version_is_that_of_the_link():
    parts = [c_int() for _ in range(3)]
    load().GetIpoptVersion(*map(byref, parts))
    command = Path(sqppen.library_path()).with_name("sqppen")
    line = subprocess.check_output(["ipopt", "-v"], executable=command, text=True)
    assert line.split()[1] == ".".join(str(part.value) for part in parts)
