"""Total variation, for Python."""

from libc.stdint cimport int64_t

from ..runtime.arrays cimport address
from ..runtime.common cimport Index
from ..images.image_method cimport ImageMethod
from ..images.pixels cimport Picture
from ..images.denoising import Denoising
from ..images.recovery import Recovery
from .solver cimport FIGURES, CompiledSolver


cdef int read_layout(Picture* picture, layout, weights, bint isotropic) except -1:
    picture.axes, picture.colours, picture.parts = len(weights), layout.colours, 1 + layout.is_complex
    picture.channel_axis, picture.isotropic = layout.channel_axis or 0, isotropic
    for axis, size in enumerate(layout.sizes):
        picture.sizes[axis], picture.weights[axis] = size, weights[axis]
    return 0


def solve_image(CompiledSolver solver not None, task, x0, double tol, int64_t max_iter, double seconds, watch, x,
                dual, figures):
    """Solve a _images.task.Task, with the solver's matrix if it has one, and fill in the last three arguments."""
    cdef ImageMethod method = Denoising(solver.context) if solver.matrix is None else Recovery(
        solver.context, solver.matrix, task.can_prove)
    cdef Picture picture
    cdef Index n = x.size * sizeof(double), m = n if solver.matrix is None else solver.matrix.m * sizeof(double)
    cdef const double* b = <const double*>address(task.target, m)
    cdef const double* start = <const double*>address(x0, n)
    cdef double* x_out = <double*>address(x, n, True)
    cdef double* dual_out = <double*>address(dual, m, True)
    cdef double* figures_out = <double*>address(figures, FIGURES * sizeof(double), True)
    cdef double lam = task.lam
    cdef bint single = task.layout.is_single
    read_layout(&picture, task.layout, task.weights, task.isotropic)
    picture.lower, picture.upper = <const double*>address(task.lower, n), <const double*>address(task.upper, n)
    solver.watch(watch, x.size)
    with nogil:
        solver.begin(max_iter, seconds)
        method.solve(&picture, b, lam, start, tol, single)
        if not solver.context.failed():
            solver.write_figures(method.answer(x_out, dual_out), figures_out)
    solver.end()
