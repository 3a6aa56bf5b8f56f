# The least regret, by cutting planes. With one measure, this minimises any OWA.
#
# The *master* minimises a level R subject to the limits and to some planes
# R >= g·y + h that lie below the regret. Its dual has the form that Simplex solves:
#
#     minimise    −Σ π·h − μ·floors + Σ_c max(upper_c·s_c, lower_c·s_c)
#     where       s = μ·rows − Σ π·g,   Σ π = 1,   π >= 0,   μ >= 0 but for the budget.
#
# A plane is an input π, so a new one leaves the last solution feasible. The dual values
# of the outputs s are the portfolio, and that of Σ π is the level. The search ends when
# no plane cuts the master's portfolio off, which is then a vertex and exactly optimal.
#
# Planes at the master's portfolios alone zigzag. So each is taken part of the way there
# from the best portfolio so far, and further on only if that cuts nothing off.

cdef double STRIDE = 0.125
# Planes that no longer bind often bind again. Dropping them at once cycles.
cdef Py_ssize_t SPARE_PLANES = 24
# A multiplier or reduced cost below this may be a tie.
cdef double TIE = 1e-9
# By rounding, the first stage's own portfolio could miss a cap with no room.
cdef double ROOM = 1e-11
# Only a search that goes in circles needs this many planes for each variable.
cdef Py_ssize_t MOST_PLANES = 400


@cython.final
cdef class Master:
    """Outputs: s, then Σ π. Inputs: the limits' μ, then the planes' π."""

    cdef Simplex simplex
    cdef Table table
    cdef Py_ssize_t first_plane, n_planes, most_planes
    # By plane: the weights of the periods, and the measure that they belong to.
    cdef double[:, ::1] by_period
    cdef Py_ssize_t[::1] measure
    cdef double[::1] effects
    # The solution.
    cdef double[::1] y, losses
    cdef double level

    def __init__(self, Table table):
        cdef Py_ssize_t limit, segment, total = table.n_segments
        self.table, self.first_plane = table, total + 1 + table.n_limits
        # No more planes can be independent than there are segments, or periods.
        self.most_planes = 2 * (min(total, table.n_periods) + 2) + SPARE_PLANES
        self.simplex = Simplex(
            total + 1, table.n_limits + self.most_planes, table.watch
        )
        self.by_period = np.empty((self.most_planes, table.n_periods))
        self.measure = np.empty(self.most_planes, dtype=np.intp)
        self.effects, self.y = np.zeros(total + 1), np.empty(total)
        self.losses = np.empty(table.n_periods)
        for limit in range(table.n_limits):
            for segment in range(total):
                self.effects[segment] = table.rows[limit, segment]
            self.simplex.set_input(
                total + 1 + limit,
                self.effects,
                0,
                linear(-table.floors[limit], 0 if limit else -INFINITY, INFINITY),
            )

    cdef int add_plane(
        self, const double[::1] by_period, double less, Py_ssize_t measure, bint is_cap
    ) except -1 nogil:
        """Keep ``by_period @ losses − less`` below the level or, as a cap, below 0."""
        cdef Py_ssize_t segment, total = self.table.n_segments, n = self.table.n_periods
        cdef Cost cost
        cdef bint is_first = self.n_planes == 0
        cdef Py_ssize_t plane = self.free_plane()
        cdef double height = dot(&by_period[0], &self.table.offsets[0], n) - less
        memcpy(&self.by_period[plane, 0], &by_period[0], n * sizeof(double))
        self.measure[plane] = measure
        self.fill_effects(by_period, not is_cap)
        self.simplex.set_input(
            self.first_plane + plane,
            self.effects,
            is_first,
            linear(-height, 0, INFINITY),
        )
        if is_first:  # It starts with all of Σ π.
            for segment in range(total):
                cost = kink(self.table.lower[segment], self.table.upper[segment])
                self.simplex.start_output(segment, self.effects[segment], cost)
            self.simplex.start_output(total, 1, linear(0, 1, 1))
        return 0

    cdef int fill_effects(
        self, const double[::1] by_period, double share
    ) except -1 nogil:
        cdef Py_ssize_t segment
        for segment in range(self.table.n_segments):
            self.effects[segment] = -dot(
                &by_period[0], &self.table.slopes[segment, 0], self.table.n_periods
            )
        self.effects[self.table.n_segments] = share
        return self.table.watch.spend(self.table.n_segments * self.table.n_periods)

    cdef Py_ssize_t free_plane(self) except -1 nogil:
        """Return a new place for a plane or, with enough to spare, the slackest's."""
        cdef Py_ssize_t plane, variable, slackest = -1, n_spare = 0
        cdef double slack, most = -INFINITY
        for plane in range(self.n_planes):
            variable = self.first_plane + plane
            if self.simplex.place[variable] < 0 and self.simplex.value(variable) == 0:
                n_spare += 1
                slack = self.simplex.above[variable] - self.simplex.marginal(variable)
                if slack > most:
                    slackest, most = plane, slack
        cdef Py_ssize_t n_binding = self.n_planes - n_spare
        if n_spare < SPARE_PLANES + n_binding and self.n_planes < self.most_planes:
            self.n_planes += 1
            return self.n_planes - 1
        if slackest < 0:
            return give_up("more planes bind than can be independent")
        return slackest

    cdef int solve(self) except -1 nogil:
        cdef Py_ssize_t segment
        self.simplex.reprice()
        self.simplex.minimise()
        for segment in range(self.table.n_segments):
            self.y[segment] = clip(
                self.simplex.marginal(segment),
                self.table.lower[segment],
                self.table.upper[segment],
            )
        self.level = self.simplex.marginal(self.table.n_segments)
        return self.table.fill_losses(self.y, self.losses)

    cdef bint is_level_along(self, const double[::1] by_period) except -1 nogil:
        """Tell whether ``by_period @ losses`` is the same at all optima."""
        self.fill_effects(by_period, 0)
        return self.simplex.is_level_along(self.effects, TIE)

    cdef tuple dual_values(self, Py_ssize_t n_measures):
        """Return the weights of the measures, the periods and the limits."""
        cdef Py_ssize_t i, n_periods = self.table.n_periods
        cdef Py_ssize_t n_limits = self.table.n_limits
        cdef double share
        found = np.zeros(n_measures), np.zeros(n_periods), np.empty(n_limits)
        cdef double[::1] by_measure = found[0], by_period = found[1]
        cdef double[::1] by_limit = found[2]
        for i in range(self.n_planes):
            share = self.simplex.value(self.first_plane + i)
            by_measure[self.measure[i]] += share
            add_scaled(&by_period[0], share, &self.by_period[i, 0], n_periods)
        for i in range(n_limits):
            by_limit[i] = self.simplex.value(self.first_plane - n_limits + i)
        return found


@cython.final
cdef class Search:
    """Minimises the regret or, under a cap on it, the mean of all measures."""

    cdef Master master
    cdef Measures measures
    cdef Py_ssize_t n_periods
    cdef double tolerance, cap
    # The best portfolio so far, of which only the losses and the value matter.
    cdef double[::1] centre
    cdef double best
    # The last portfolio tried, and the plane there: ``by_period @ losses − less``.
    cdef double[::1] trial, by_period
    cdef double less
    cdef bint is_cap

    def __init__(
        self, Table table, Measures measures, const double[::1] start, tolerance, cap
    ):
        self.master, self.measures = Master(table), measures
        self.n_periods, self.tolerance, self.cap = table.n_periods, tolerance, cap
        cdef double[:, ::1] reals = np.empty((3, table.n_periods))
        self.centre, self.trial, self.by_period = reals[0], reals[1], reals[2]
        self.best = INFINITY
        table.fill_losses(start, self.trial)

    cdef int run(self, bint reports) except -1 nogil:
        """Search to the end. It ``reports`` its gap if that is the whole fit's."""
        self.probe()
        self.add_plane()
        for _ in range(MOST_PLANES * (self.master.table.n_segments + 10)):
            self.master.solve()
            if reports:
                self.master.table.watch.gap = self.best - self.master.level
            if not self.cut():
                return 0
        return give_up("the cutting planes do not converge")

    cdef bint cut(self) except -1 nogil:
        """Add a plane that cuts the master's portfolio off, if there is one."""
        cdef Py_ssize_t period
        cdef double height, step = STRIDE
        while True:
            for period in range(self.n_periods):
                self.trial[period] = self.centre[period] + step * (
                    self.master.losses[period] - self.centre[period]
                )
            self.probe()
            height = dot(&self.by_period[0], &self.master.losses[0], self.n_periods)
            height -= self.less + (0 if self.is_cap else self.master.level)
            if height > self.tolerance:
                self.add_plane()
                return True
            if step == 1:
                return False
            step = min(step + STRIDE, 1)

    cdef int probe(self) except -1 nogil:
        """Find the plane at the trial, which becomes the centre if it is the best."""
        cdef double value = self.measures.regret(self.trial)
        self.is_cap = value > self.cap + self.tolerance
        if self.is_cap or self.cap == INFINITY:
            self.measures.weigh_worst(self.by_period)
            self.less = self.measures.best[self.measures.worst]
        else:
            self.measures.weigh_all(self.by_period)
            self.less = 0
            value = dot(&self.by_period[0], &self.trial[0], self.n_periods)
        if self.is_cap:
            self.less += self.cap
        elif value < self.best:
            self.best = value
            memcpy(&self.centre[0], &self.trial[0], self.n_periods * sizeof(double))
        return 0

    cdef int add_plane(self) except -1 nogil:
        return self.master.add_plane(
            self.by_period, self.less, self.measures.worst, self.is_cap
        )

    cdef bint is_efficient(self) except -1 nogil:
        """Tell whether a second stage is needless, as it is unless optima tie.

        The plane of the mean of all measures lies below that mean. If it is level
        among the master's optima, which include all true ones, none has a smaller mean.
        """
        self.measures.weigh_all(self.by_period)
        return self.master.is_level_along(self.by_period)


def least_regret(
    Table table,
    const double[::1] start,
    Measures measures,
    double tolerance,
    bint pareto,
    bint reports,
):
    """Return a portfolio of least regret, and the dual values that prove it."""
    cdef Search search = Search(table, measures, start, tolerance, INFINITY)
    with nogil:
        search.run(reports)
    dual_values = search.master.dual_values(measures.sizes.shape[0])
    if pareto and not search.is_efficient():
        cap = measures.regret(search.master.losses) + ROOM
        search = Search(table, measures, search.master.y, tolerance, cap)
        with nogil:
            search.run(False)
    return np.asarray(search.master.y), *dual_values
