"""Calls the C API as a C program would, with the declarations read from the installed imro.h."""

import ctypes
import re
from copy import copy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from cffi import FFI
from scipy import sparse

import imro
import imro.capi

HEADER = (Path(imro.get_include()) / "imro.h").read_text()

ffi = FFI()
ffi.cdef(re.sub(r"^#.*", "", re.sub(r"#ifdef .*?#endif", "", HEADER, flags=re.DOTALL), flags=re.MULTILINE))
NULL = ffi.NULL
c = SimpleNamespace(**{name: int(value) for name, value in re.findall(r"IMRO_(\w+) = (-?\d+)", HEADER)})

_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
api = ffi.cast("const imro_api *", _pointer_in(imro.capi._table, b"imro.capi._table"))


class Refused(Exception):
    def __init__(self, code, reason=NULL):
        super().__init__(ffi.string(reason or api.describe(code)).decode())
        self.code = code


def check(code):
    if code != c.OK:
        raise Refused(code)


def type_of(array):
    return getattr(c, array.dtype.name.upper())


def raw(array):
    return ffi.cast("void *", array.ctypes.data)


def doubles(values):
    if values is None:
        return NULL
    return ffi.from_buffer("double[]", np.ascontiguousarray(values, complex if np.iscomplexobj(values) else float))


def view(pointer, n):
    return np.frombuffer(ffi.buffer(pointer, 8 * n))


def product(function, size, length, dtype=float):
    """An imro_product that fails when the function returns None."""
    parts = np.dtype(dtype).itemsize // 8

    @ffi.callback("imro_product", error=1)
    def call(vector, out, _):
        answer = function(view(vector, size * parts).view(dtype))
        if answer is not None:
            view(out, length * parts).view(dtype)[:] = answer
        return answer is None

    return call


class Workspace:
    layers = 1

    def __init__(self, create, shape, *arguments, keep=None):
        made = ffi.new("imro_workspace **")
        self.shape, self._kept = shape, (keep, arguments)
        check(create(made, *shape[create == api.create_identity :], *arguments))
        self.dtype = complex if arguments[0] in (c.COMPLEX64, c.COMPLEX128) else float
        self.handle = ffi.gc(made[0], api.destroy)

    def set_penalty(self, weights=None, lower=None, upper=None):
        check(api.set_penalty(self.handle, doubles(weights), doubles(lower), doubles(upper)))

    def solve(self, b, lam, **options):
        return self._run(api.solve, [doubles(b), lam], **options)

    def resume(self, lam, **options):
        return self._run(api.resume, [lam], **options)

    def set_groups(self, groups, count):
        check(api.set_groups(self.handle, NULL if groups is None else list(groups), count))

    def path(self, b, lams):
        x, results = np.empty((len(lams), self.shape[1]), self.dtype), ffi.new("const imro_result *[]", len(lams))
        check(api.path(self.handle, doubles(b), len(lams), doubles(lams), NULL, doubles(x), results))
        return [figures(result, x=row) for result, row in zip(results, x, strict=True)]

    def lambda_max(self, b, l2=0):
        options, lam = ffi.new("imro_options *"), ffi.new("double *")
        check(api.default_options(options, ffi.sizeof("imro_options")))
        options.l2 = l2
        check(api.lambda_max(self.handle, doubles(b), options, lam))
        return lam[0]

    def basis_pursuit(self, b, noise, **options):
        return self._run(api.basis_pursuit, [doubles(b), noise], **options)

    def constrained_lasso(self, b, tau, **options):
        return self._run(api.constrained_lasso, [doubles(b), tau], **options)

    def fit(self, b, **fields):
        """Another workspace, which keeps this one's arrays alive, but not its handle."""
        loss, made, reason = ffi.new("imro_loss *"), ffi.new("imro_workspace **"), ffi.new("const char **")
        check(api.default_loss(loss, ffi.sizeof("imro_loss")))
        arrays = {name: doubles(value) for name, value in fields.items() if np.ndim(value) and name != "strata"}
        arrays |= {"strata": ffi.new("int64_t[]", list(fields["strata"]))} if "strata" in fields else {}
        for name, value in (fields | arrays).items():
            setattr(loss, name, value)
        if code := api.create_fit(made, self.handle, loss, doubles(b), reason):
            raise Refused(code, reason[0])
        fitted, layers = copy(self), fields.get("classes", 1)
        fitted.handle, fitted.shape = ffi.gc(made[0], api.destroy), tuple(layers * size for size in self.shape)
        fitted.layers = layers
        return fitted

    def total_variation(self, b, lam, fields, **options):
        image = ffi.new("imro_image *")
        check(api.default_image(image, ffi.sizeof("imro_image")))
        for name, value in ({"axes": len(fields["shape"])} | fields).items():
            setattr(image, name, value)
        return self._run(api.total_variation, [image, doubles(b), lam], **options)

    def _run(self, function, arguments, x0=None, callback=None, **fields):
        (m, n), options, result = self.shape, ffi.new("imro_options *"), ffi.new("const imro_result **")
        x, dual = np.full(n, np.nan, self.dtype), np.empty(m, self.dtype)
        check(api.default_options(options, ffi.sizeof("imro_options")))
        intercept = np.empty(self.layers)
        fields |= {"x0": doubles(x0), "dual": doubles(dual), "intercept": doubles(intercept)}
        if callback is not None:
            fields["callback"] = ffi.callback(
                "imro_callback", lambda x, progress, _: bool(callback(figures(progress, x=view(x, n).copy())))
            )
        for name, value in fields.items():
            setattr(options, name, value)
        code = function(self.handle, *arguments, options, doubles(x), result)
        assert code == c.OK or (result[0] == NULL and np.isnan(x).all())
        check(code)
        return figures(result[0], x=x, dual=dual, intercept=intercept)


def figures(result, **arrays):
    return SimpleNamespace(**{name: getattr(result, name) for name in dir(result)}, **arrays)


def dense(A):
    by_columns = A.strides[0] == A.itemsize
    order, stride = c.COLUMN_MAJOR if by_columns else c.ROW_MAJOR, A.strides[by_columns] // A.itemsize
    return Workspace(api.create_dense, A.shape, type_of(A), raw(A), order, stride, keep=A)


def csc(A, index_type=np.int32):
    A = sparse.csc_array(A)
    return csc_arrays(A.shape, A.data, A.indices.astype(index_type), A.indptr.astype(index_type))


def csc_arrays(shape, values, rows, starts, create=api.create_csc):
    arguments = type_of(values), raw(values), type_of(rows), raw(rows), raw(starts), values.size
    return Workspace(create, shape, *arguments, keep=(values, rows, starts))


def csr(A):
    A = sparse.csr_array(A)
    return csc_arrays(A.shape, A.data, A.indices, A.indptr, api.create_csr)


def identity(n, dtype):
    return Workspace(api.create_identity, (n, n), type_of(np.empty(0, dtype)))


def operator(A, forward=None, adjoint=None):
    (m, n), dtype = A.shape, np.result_type(A.dtype, float)
    forward = product(forward or (lambda x: A @ x.astype(A.dtype)), n, m, dtype)
    adjoint = product(adjoint or (lambda r: A.T.conj() @ r.astype(A.dtype)), m, n, dtype)
    return Workspace(api.create_operator, A.shape, type_of(A), forward, adjoint, NULL)
