"""Ipopt's C interface through ctypes, and a small problem with a known answer."""

import ctypes
import os
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from types import SimpleNamespace

import numpy as np
import psutil

import sqppen

Doubles, Ints = POINTER(c_double), POINTER(c_int)
# new_x is an int here, as in Ipopt.jl.
EvalF = CFUNCTYPE(c_bool, c_int, Doubles, c_int, Doubles, c_void_p)
EvalG = CFUNCTYPE(c_bool, c_int, Doubles, c_int, c_int, Doubles, c_void_p)
EvalJac = CFUNCTYPE(c_bool, c_int, Doubles, c_int, c_int, c_int, Ints, Ints, Doubles, c_void_p)
EvalH = CFUNCTYPE(c_bool, c_int, Doubles, c_int, c_double, c_int, Doubles, c_int, c_int, Ints, Ints, Doubles, c_void_p)
Intermediate = CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)


def load(path=None):
    library = ctypes.CDLL(path or sqppen.library_path())
    library.CreateIpoptProblem.restype = c_void_p
    for name in ("AddIpoptStrOption", "AddIpoptNumOption", "AddIpoptIntOption", "OpenIpoptOutputFile"):
        getattr(library, name).restype = c_bool
    library.GetIpoptCurrentIterate.restype = library.GetIpoptCurrentViolations.restype = c_bool
    return library


def pointer(array):
    return None if array is None else array.ctypes.data_as(Doubles)


def children():
    return [child for child in psutil.Process().children() if child.name() == "sqppen"]


class Disc:
    """Minimises sense * (3x + 4y + (z + 1)^2) subject to x^2 + y^2 <= 25 and z >= 0.

    The solution is (-3, -4, 0), where the multipliers are 1/2 on the disc and 2 on z, times the sense.
    """

    lower, upper = [-1e19, -1e19, 0], [1e19, 2e19, np.inf]
    jacobian_pattern, hessian_pattern = ([0, 0], [0, 1]), ([0, 1, 2], [0, 1, 2])
    solution = [-3, -4, 0]

    def __init__(self, library=None, first=0, sense=1, **options):
        self.library, self.first, self.sense, self.calls = library or load(), first, sense, []
        self._callbacks = [EvalF(self._f), EvalG(self._g), EvalF(self._grad), EvalJac(self._jac), EvalH(self._h)]
        lower, upper, g_lower, g_upper = (np.array(v, float) for v in (self.lower, self.upper, [-1e20], [25]))
        sizes = len(self.jacobian_pattern[0]), len(self.hessian_pattern[0]), first
        bounds = 3, pointer(lower), pointer(upper), 1, pointer(g_lower), pointer(g_upper)
        self.handle = c_void_p(self.library.CreateIpoptProblem(*bounds, *sizes, *self._callbacks))
        for name, value in ({"print_level": 0} | options).items():
            assert self.set(name, value)

    def __del__(self):
        self.library.FreeIpoptProblem(self.handle)

    def f(self, x):
        return [self.sense * (3 * x[0] + 4 * x[1] + (x[2] + 1) ** 2)]

    def g(self, x):
        return [x[0] ** 2 + x[1] ** 2]

    def grad(self, x):
        return self.sense * np.array([3, 4, 2 * (x[2] + 1)])

    def jac(self, x):
        return 2 * x[:2]

    def h(self, x, w, lam):
        return [2 * lam, 2 * lam, 2 * self.sense * w]

    def _fill(self, name, x, new_x, out, *more):
        x = np.array(x[:3])
        self.calls.append((name, new_x, tuple(x)))
        values = getattr(self, name)(x, *more)
        for k, value in enumerate([] if values is None else values):
            out[k] = value
        return values is not None

    def _pattern(self, pattern, rows, cols):
        for k, (i, j) in enumerate(zip(*pattern, strict=True)):
            rows[k], cols[k] = i + self.first, j + self.first
        return len(pattern[0]) > 0

    def _f(self, n, x, new_x, out, data):
        return self._fill("f", x, new_x, out)

    def _g(self, n, x, new_x, m, out, data):
        return self._fill("g", x, new_x, out)

    def _grad(self, n, x, new_x, out, data):
        return self._fill("grad", x, new_x, out)

    def _jac(self, n, x, new_x, m, entries, rows, cols, out, data):
        return self._fill("jac", x, new_x, out) if out else self._pattern(self.jacobian_pattern, rows, cols)

    def _h(self, n, x, new_x, w, m, lam, new_lam, entries, rows, cols, out, data):
        return self._fill("h", x, new_x, out, w, lam[0]) if out else self._pattern(self.hessian_pattern, rows, cols)

    def set(self, name, value):
        if isinstance(value, str | os.PathLike):
            return self.library.AddIpoptStrOption(self.handle, c_char_p(name.encode()), c_char_p(os.fsencode(value)))
        if isinstance(value, int):
            return self.library.AddIpoptIntOption(self.handle, c_char_p(name.encode()), value)
        return self.library.AddIpoptNumOption(self.handle, c_char_p(name.encode()), c_double(value))

    def on_iteration(self, function):
        self._intermediate = Intermediate(function)
        self.library.SetIntermediateCallback(self.handle, self._intermediate)

    def solve(self, x=(1, 2, 3), lam=(0,), z_l=(0, 0, 0), z_u=(0, 0, 0)):
        arrays = dict(x=x, g=[0], f=[0], lam=lam, z_l=z_l, z_u=z_u)
        arrays = {name: np.array(values, float) for name, values in arrays.items()}
        return SimpleNamespace(
            status=self.library.IpoptSolve(self.handle, *map(pointer, arrays.values()), None), **arrays
        )


def assert_solved(result, sense=1):
    assert result.status == 0
    found = np.concatenate([result.x, result.g, result.f, result.lam, result.z_l, result.z_u])
    np.testing.assert_allclose(found, [-3, -4, 0, 25, -24 * sense, sense / 2, 0, 0, 2 * sense, 0, 0, 0], atol=1e-6)
