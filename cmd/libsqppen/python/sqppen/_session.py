"""A solve in libsqppen, one message at a time. session.h and protocol.h explain the functions and the numbers.

Python runs the loop and C never calls back, so exceptions and Ctrl-C travel as they do anywhere else.
"""

import ctypes
import functools
import os
import struct
from collections.abc import Generator
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_int32, c_size_t, c_uint32, c_void_p
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ._library import library_path

Floats = NDArray[np.float64]
Option = str | float | os.PathLike[str]


class Vector(IntEnum):
    F, G, GRADIENT, JACOBIAN, HESSIAN, JACOBIAN_PATTERN, HESSIAN_PATTERN = range(7)
    X, WEIGHT, LAMBDA, Z_LOWER, Z_UPPER, PROGRESS, X_LOWER, X_UPPER, G_LOWER, G_UPPER, LINEAR = range(7, 18)


_EVALUATE, _REPORT, _PRINT, _FINISHED, _FAILED = range(4, 9)
_WANTS_REPORTS = 2
_ERRORS: dict[int, type[Exception]] = {-11: ValueError, -12: ValueError, -102: MemoryError}


@functools.cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(library_path())
    signatures: tuple[tuple[ctypes._NamedFuncPointer, type | None, list[type]], ...] = (
        (library.sqppen_create, c_void_p, [c_int] * 4),
        (library.sqppen_free, None, [c_void_p]),
        (library.sqppen_vector, c_void_p, [c_void_p, c_int]),
        (library.sqppen_length, c_size_t, [c_void_p, c_int]),
        (library.sqppen_set_option, c_bool, [c_void_p, c_char_p, c_char_p]),
        (library.sqppen_begin, None, [c_void_p, c_int]),
        (library.sqppen_end, None, [c_void_p]),
        (library.sqppen_receive, c_int, [c_void_p, POINTER(c_int32)]),
        (library.sqppen_text, c_char_p, [c_void_p]),
        (library.sqppen_reply, None, [c_void_p, c_uint32, c_bool]),
    )
    for function, result, arguments in signatures:
        function.restype, function.argtypes = result, arguments
    return library


class _Handle:
    """Owns the C session. Every view of its vectors refers to this, so a traceback may keep one."""

    address: int | None = None

    def __init__(self, *sizes: int) -> None:
        self.library = _library()
        if max(sizes) > np.iinfo(np.int32).max:
            raise ValueError("the problem has 2**31 or more entries in a derivative; give sparse matrices")
        self.address = self.library.sqppen_create(*sizes)
        if not self.address:
            raise MemoryError("no memory for the problem's vectors")

    def __del__(self) -> None:
        if self.address:
            self.library.sqppen_free(self.address)

    def view(self, vector: Vector) -> Floats:
        length = self.library.sqppen_length(self.address, vector)
        memory = (c_double * length).from_address(self.library.sqppen_vector(self.address, vector))
        vars(memory)["owner"] = self
        return np.frombuffer(memory, dtype=np.float64)


class Session:
    """One problem. After `requests`, it has a status and a message, and its vectors hold the result."""

    def __init__(self, n: int, m: int, jacobian_entries: int, hessian_entries: int) -> None:
        self._handle = _Handle(n, m, jacobian_entries, hessian_entries)
        self.vectors = [self._handle.view(vector) for vector in Vector]
        self.status, self.message = 0, ""
        self.stop = False

    def set_option(self, name: str, value: Option) -> None:
        if isinstance(value, bool | np.bool_):
            value = "yes" if value else "no"
        if isinstance(value, str | os.PathLike):
            encoded = b"s" + os.fsencode(value)
        else:
            try:
                encoded = b"d" + struct.pack(">d", value).hex().encode()
            except struct.error:
                raise TypeError(f"option {name} must be a number or a string, not {type(value).__name__}") from None
        if b"\0" in encoded or "\0" in name:
            raise ValueError(f"option {name!r} holds a NUL")
        if not _library().sqppen_set_option(self._handle.address, name.encode(), encoded):
            raise ValueError(self._text())

    def requests(self) -> Generator[Vector, None, None]:
        """Solves, and yields each vector that is to be filled. PROGRESS is instead an iterate: set `stop` to end there.

        Close the generator if it is not exhausted, which ends the child.
        """
        library, session, value = _library(), self._handle.address, c_int32()
        try:
            library.sqppen_begin(session, _WANTS_REPORTS)
            while (kind := library.sqppen_receive(session, value)) != _FINISHED:
                if kind == _EVALUATE:
                    yield from _members(value.value)
                    library.sqppen_reply(session, value.value, False)
                elif kind == _REPORT:
                    yield Vector.PROGRESS
                    library.sqppen_reply(session, 0, self.stop)
                elif kind == _PRINT:
                    print(self._text(), end="", flush=True)
                elif kind == _FAILED:
                    raise _ERRORS.get(value.value, RuntimeError)("sqppen: " + self._text())
            self.status, self.message = value.value, self._text()
        finally:
            library.sqppen_end(session)

    def _text(self) -> str:
        text: bytes = _library().sqppen_text(self._handle.address)
        return text.decode(errors="replace")


@functools.cache
def _members(bits: int) -> list[Vector]:
    return [vector for vector in Vector if bits >> vector & 1]
