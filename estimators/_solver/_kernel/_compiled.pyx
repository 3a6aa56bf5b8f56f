# cython: language_level=3, cdivision=True, wraparound=False, auto_pickle=False
"""The compiled part of the kernel: a dense simplex method, and two uses of it.

A fit on 120 days takes a few hundred pivots of a microsecond each, so a general LP
solver spends nearly all of its time on being called. Here the whole search is compiled:

- ``_simplex.pxi``: one simplex method, for costs with a kink.
- ``_tails.pxi``: the best risk of each measure, as a problem of that form.
- ``_measures.pxi``: the regret of a portfolio, and a plane below it.
- ``_cuts.pxi``: the least regret over such planes, whose dual has that form too.
- ``_merging.pxi``: the passes over a tall table that make a band of it.

Nothing here is trusted. Each answer comes with dual values, which the certificate
checks against the original table. A *segment* is one entry of the portfolio y, and a
*limit* one row of the polytope, of which the first is the budget. A period's *count*
says for how many periods it stands: that is how probabilities and merged periods enter.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from rowa_strategy.estimators._errors import SolverError


cdef extern from "_vectors.h" nogil:
    void add_scaled(
        double *target, double factor, const double *line, Py_ssize_t length
    )
    void add_outer(
        double *matrix, const double *factors, Py_ssize_t count,
        const double *line, Py_ssize_t length,
    )
    double dot(const double *a, const double *b, Py_ssize_t length)
    double least(const double *values, Py_ssize_t length)
    void arrival_times(
        double *times, const double *values,
        const double *floors, const double *ceilings, const double *rates,
        double direction, double still, Py_ssize_t length,
    )


# Cells of a table that are touched between two looks at the clock: a few milliseconds.
cdef Py_ssize_t WORK_PER_LOOK = 10_000_000


cdef int give_up(const char *reason) except -1 with gil:
    """Raise the error on which "auto" hands the fit over."""
    raise SolverError(
        f"The kernel gave up: {reason.decode()}. With solver='auto', HiGHS takes over."
    )


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


@cython.final
cdef class Watch:
    """Takes the GIL now and then, so that Ctrl-C and the time limit can stop a fit."""

    cdef object clock
    cdef Py_ssize_t work
    cdef double gap  # reached since the last look

    def __init__(self, clock):
        self.clock, self.gap = clock, INFINITY

    cdef int spend(self, Py_ssize_t work) except -1 nogil:
        """Count the cells that were touched, and look up when they are enough."""
        self.work += work
        if self.work > WORK_PER_LOOK:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                self.clock.record(self.gap)
                self.gap = INFINITY
                self.clock.check()
        return 0


@cython.final
cdef class Table:
    """Losses are ``offsets + y @ slopes``. The limits are ``rows @ y >= floors``."""

    cdef const double[:, ::1] slopes, rows
    cdef const double[::1] offsets, counts, floors, lower, upper
    cdef Py_ssize_t n_periods, n_segments, n_limits
    cdef Watch watch

    def __init__(self, slopes, offsets, counts, rows, floors, lower, upper, clock):
        self.slopes, self.offsets, self.counts = slopes, offsets, counts
        self.rows, self.floors = rows, floors
        self.lower, self.upper, self.watch = lower, upper, Watch(clock)
        self.n_segments, self.n_periods = self.slopes.shape[0], self.slopes.shape[1]
        self.n_limits = self.rows.shape[0]

    cdef int fill_losses(self, const double[::1] y, double[::1] losses) except -1 nogil:
        """Work out the portfolio's loss in each period."""
        cdef Py_ssize_t segment
        memcpy(&losses[0], &self.offsets[0], self.n_periods * sizeof(double))
        for segment in range(self.n_segments):
            if y[segment] != 0:
                add_scaled(
                    &losses[0], y[segment], &self.slopes[segment, 0], self.n_periods
                )
        return 0


include "_simplex.pxi"
include "_tails.pxi"
include "_measures.pxi"
include "_cuts.pxi"
include "_merging.pxi"
