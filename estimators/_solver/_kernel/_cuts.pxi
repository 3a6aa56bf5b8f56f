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
# from the best portfolio so far, and further on only if that cuts nothing off. This
# is known as in-out separation.

# That part of the way.
cdef double STRIDE = 0.125
# Planes that no longer bind often bind again. Dropping them at once cycles.
cdef Py_ssize_t SPARE_PLANES = 24
# A multiplier or reduced cost below this may be a tie.
cdef double TIE = 1e-9
# Only a search that goes in circles needs this many planes for each variable.
cdef Py_ssize_t MOST_PLANES = 400


@cython.final
cdef class Plane:
    """``by_period @ losses − offset``: one measure's tangent at the portfolio ``y``."""

    cdef double[::1] y, losses, by_period
    cdef double offset
    cdef Py_ssize_t measure
    cdef bint is_cap

    def __init__(self, Table table):
        self.y = np.empty(table.n_segments)
        self.losses = np.empty(table.n_periods)
        self.by_period = np.empty(table.n_periods)


@cython.final
cdef class Master:
    """Outputs: s, then Σ π. Inputs: the limits' μ, then the planes' π."""

    cdef Simplex simplex
    cdef Table table
    cdef Py_ssize_t first_plane, n_planes, most_planes
    # By plane: the weights of the periods, their measure, and the portfolio tried.
    cdef double[:, ::1] by_period, trials
    cdef Py_ssize_t[::1] measure
    cdef double[::1] effects  # scratch space, by output
    # The solution.
    cdef double[::1] y, losses
    cdef double level
    cdef bint was_solved

    def __init__(self, Table table):
        cdef Py_ssize_t limit, segment, total = table.n_segments
        self.table, self.first_plane = table, total + 1 + table.n_limits
        # No more planes can be independent than there are segments, or periods.
        self.most_planes = 2 * (min(total, table.n_periods) + 2) + SPARE_PLANES
        self.simplex = Simplex(
            total + 1, table.n_limits + self.most_planes, table.watch
        )
        self.by_period = np.empty((self.most_planes, table.n_periods))
        self.trials = np.empty((self.most_planes, total))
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

    cdef int add_plane(self, Plane new) except -1 nogil:
        """Keep a plane below the level or, if it is a cap, below 0."""
        cdef Py_ssize_t n = self.table.n_periods, total = self.table.n_segments
        cdef bint is_first = self.n_planes == 0
        cdef Py_ssize_t plane = self.free_plane()
        cdef double height = dot(&new.by_period[0], &self.table.offsets[0], n)
        memcpy(&self.by_period[plane, 0], &new.by_period[0], n * sizeof(double))
        memcpy(&self.trials[plane, 0], &new.y[0], total * sizeof(double))
        self.measure[plane] = new.measure
        self.fill_effects(new)
        self.simplex.set_input(
            self.first_plane + plane,
            self.effects,
            1 if is_first else 0,
            linear(new.offset - height, 0, INFINITY),
        )
        if is_first:
            self.start_outputs()
        return 0

    cdef int start_outputs(self) except -1 nogil:
        """Start from the first plane, which has all of Σ π."""
        cdef Py_ssize_t segment
        cdef Cost cost
        for segment in range(self.table.n_segments):
            cost = kink(self.table.lower[segment], self.table.upper[segment])
            self.simplex.start_output(segment, self.effects[segment], cost)
        return self.simplex.start_output(self.table.n_segments, 1, linear(0, 1, 1))

    cdef int fill_effects(self, Plane plane) except -1 nogil:
        """Work out what a plane's π adds to each output."""
        cdef Py_ssize_t segment, n = self.table.n_periods
        for segment in range(self.table.n_segments):
            self.effects[segment] = -dot(
                &plane.by_period[0], &self.table.slopes[segment, 0], n
            )
        self.effects[self.table.n_segments] = 0 if plane.is_cap else 1
        return self.table.watch.spend(self.table.n_segments * n)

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
        # Before the first solution, nothing tells which planes are slack.
        cdef bint has_enough = self.was_solved and n_spare >= SPARE_PLANES + n_binding
        if not has_enough and self.n_planes < self.most_planes:
            self.n_planes += 1
            return self.n_planes - 1
        if slackest < 0:
            return give_up("more planes bind than can be independent")
        return slackest

    cdef int solve(self) except -1 nogil:
        """Find the portfolio ``y`` whose highest plane, the ``level``, is lowest."""
        cdef Py_ssize_t segment
        self.simplex.reprice()
        self.simplex.minimise()
        self.was_solved = True
        for segment in range(self.table.n_segments):
            self.y[segment] = clip(
                self.simplex.marginal(segment),
                self.table.lower[segment],
                self.table.upper[segment],
            )
        self.level = self.simplex.marginal(self.table.n_segments)
        return self.table.fill_losses(self.y, self.losses)

    cdef tuple proof(self, Py_ssize_t n_measures):
        """Return the weights of the measures, periods and limits; and ``trials``."""
        cdef Py_ssize_t i, n_periods = self.table.n_periods
        cdef Py_ssize_t n_limits = self.table.n_limits
        cdef double share
        found = np.zeros(n_measures), np.zeros(n_periods), np.empty(n_limits)
        cdef double[::1] by_measure = found[0], by_period = found[1]
        cdef double[::1] by_limit = found[2]
        binding = []
        for i in range(self.n_planes):
            share = self.simplex.value(self.first_plane + i)
            if share > 0:
                binding.append(i)
                by_measure[self.measure[i]] += share
                add_scaled(&by_period[0], share, &self.by_period[i, 0], n_periods)
        for i in range(n_limits):
            by_limit[i] = self.simplex.value(self.first_plane - n_limits + i)
        return *found, np.asarray(self.trials).take(binding, axis=0)

    cdef object ties(self):
        """Return, as rows, the directions in which other optima may lie from ``y``.

        The portfolio is the outputs' marginals. Each degenerate row lets its own
        marginal change, which moves those of the nonbasic outputs against it.
        """
        cdef Simplex simplex = self.simplex
        cdef Py_ssize_t i, row, column, total = self.table.n_segments
        rows = [row for row in range(simplex.n_rows) if simplex.is_degenerate(row, TIE)]
        found = np.zeros((len(rows), total))
        cdef double[:, ::1] directions = found
        for i, row in enumerate(rows):
            if simplex.basic[row] < total:
                directions[i, simplex.basic[row]] = 1
            for column in range(simplex.n_columns):
                if simplex.nonbasic[column] < total:
                    directions[i, simplex.nonbasic[column]] = -simplex.tableau[
                        column, row
                    ]
        return found


@cython.final
cdef class Search:
    """Minimises the regret or, under a ``cap`` on it, the sum of the ``totals``."""

    cdef Table table
    cdef Master master
    cdef Measures measures, totals
    cdef double tolerance, cap
    # The best portfolio so far, its losses and its value.
    cdef double[::1] centre, centre_losses
    cdef double best
    cdef Plane trial  # at the last portfolio tried

    def __init__(self, Measures measures, tolerance, Measures totals, cap):
        self.table, self.measures, self.totals = measures.table, measures, totals
        self.master, self.trial = Master(self.table), Plane(self.table)
        self.tolerance, self.cap, self.best = tolerance, cap, INFINITY
        self.centre = np.zeros(self.table.n_segments)
        self.centre_losses = np.zeros(self.table.n_periods)

    cdef int run(self, const double[:, ::1] starts, bint reports) except -1 nogil:
        """Search from the planes at some feasible portfolios, to the end.

        It ``reports`` its gap to the clock if that is the whole fit's gap.
        """
        cdef Py_ssize_t i, total = self.table.n_segments
        for i in range(starts.shape[0]):
            memcpy(&self.trial.y[0], &starts[i, 0], total * sizeof(double))
            self.table.fill_losses(self.trial.y, self.trial.losses)
            self.probe()
            self.master.add_plane(self.trial)
        self.master.solve()
        for _ in range(MOST_PLANES * (total + 10)):
            if reports:
                self.table.watch.gap = self.best - self.master.level
            if not self.cut():
                return 0
            self.master.solve()
        return give_up("the cutting planes do not converge")

    cdef bint cut(self) except -1 nogil:
        """Add a plane that cuts the master's portfolio off, if there is one."""
        cdef Py_ssize_t n = self.table.n_periods
        cdef double excess, step = STRIDE
        while True:
            mix(self.trial.y, self.centre, self.master.y, step)
            mix(self.trial.losses, self.centre_losses, self.master.losses, step)
            self.probe()
            excess = dot(&self.trial.by_period[0], &self.master.losses[0], n)
            excess -= self.trial.offset
            if not self.trial.is_cap:
                excess -= self.master.level
            if excess > self.tolerance:
                self.master.add_plane(self.trial)
                return True
            if step == 1:
                return False
            step = min(step + STRIDE, 1)

    cdef int probe(self) except -1 nogil:
        """Find the plane at the trial, which becomes the centre if it is the best."""
        cdef Py_ssize_t n = self.table.n_periods, total = self.table.n_segments
        cdef double value = self.measures.regret(self.trial.losses)
        self.trial.measure = self.measures.worst
        self.trial.is_cap = value > self.cap + self.tolerance
        if self.trial.is_cap or self.totals is None:
            self.measures.weigh_worst(self.trial.by_period)
            self.trial.offset = self.measures.best[self.measures.worst]
        else:
            self.totals.regret(self.trial.losses)
            self.totals.weigh_all(self.trial.by_period)
            self.trial.offset = 0
            value = dot(&self.trial.by_period[0], &self.trial.losses[0], n)
        if self.trial.is_cap:
            self.trial.offset += self.cap
        elif value < self.best:
            self.best = value
            memcpy(&self.centre[0], &self.trial.y[0], total * sizeof(double))
            memcpy(&self.centre_losses[0], &self.trial.losses[0], n * sizeof(double))
        return 0


cdef inline int mix(
    double[::1] target, const double[::1] start, const double[::1] end, double step
) except -1 nogil:
    """Find the point that lies ``step`` of the way from ``start`` to ``end``."""
    cdef Py_ssize_t i
    for i in range(target.shape[0]):
        target[i] = start[i] + step * (end[i] - start[i])
    return 0


def least_regret(
    Measures measures, const double[:, ::1] starts, double tolerance, bint reports
):
    """Return the fields of a ``LeastRegret``, found from feasible ``starts``."""
    cdef Search search = Search(measures, tolerance, None, INFINITY)
    with nogil:
        search.run(starts, reports)
    cdef Master master = search.master
    proof = master.proof(measures.sizes.shape[0])
    return np.asarray(master.y), *proof, master.ties(), master.level


def least_total(
    Measures measures,
    Measures totals,
    const double[:, ::1] starts,
    double tolerance,
    double cap,
):
    """Minimise the sum of ``totals`` under a cap on regret, which the start meets."""
    cdef Search search = Search(measures, tolerance, totals, cap)
    with nogil:
        search.run(starts, False)
    return np.asarray(search.master.y)
