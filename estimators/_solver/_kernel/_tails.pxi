# The best risks of measures with few tails.
#
# A tail sum is f_k = min over t of k·t + Σ_j max(loss_j − t, 0). So the inputs are the
# portfolio and a threshold t for each tail, and the outputs are the excesses
# loss_j − t, which cost nothing below zero, and the slack of each limit. From one
# measure to the next only the costs change, so a neighbouring level takes two or three
# pivots. The excesses' dual values are the weights of the periods in the proof.


@cython.final
cdef class Tails:
    """Outputs: each tail's excesses, the limits. Inputs: the portfolio, thresholds."""

    cdef Simplex simplex
    cdef Table table
    cdef Py_ssize_t n_tails, first_limit, first_segment, first_threshold
    cdef double[::1] weights  # of the tails in the last measure, as multiples of:
    cdef double unit

    def __init__(self, Table table, const double[::1] start, const double[::1] sizes):
        """Start from a feasible portfolio, with thresholds that suit these sizes."""
        self.table, self.n_tails = table, len(sizes)
        self.first_limit = self.n_tails * table.n_periods
        self.first_segment = self.first_limit + table.n_limits
        self.first_threshold = self.first_segment + table.n_segments
        self.weights = np.zeros(self.n_tails)
        self.simplex = Simplex(
            self.first_segment, table.n_segments + self.n_tails, table.watch
        )
        cdef double[::1] effects = np.zeros(self.first_segment)
        self.add_segments(start, effects)
        self.add_thresholds(start, sizes, effects)

    cdef int add_segments(self, const double[::1] start, double[::1] effects) except -1:
        cdef Table table = self.table
        cdef Py_ssize_t segment, tail, first, period, limit
        cdef double slack
        for segment in range(table.n_segments):
            for tail in range(self.n_tails):
                first = tail * table.n_periods
                for period in range(table.n_periods):
                    effects[first + period] = table.slopes[segment, period]
            for limit in range(table.n_limits):
                effects[self.first_limit + limit] = table.rows[limit, segment]
            self.simplex.set_input(
                self.first_segment + segment,
                effects,
                start[segment],
                linear(0, table.lower[segment], table.upper[segment]),
            )
        self.simplex.start_output(self.first_limit, 0, linear(0, 0, 0))  # the budget
        for limit in range(1, table.n_limits):
            slack = dot(&table.rows[limit, 0], &start[0], table.n_segments)
            slack = max(slack - table.floors[limit], 0)
            self.simplex.start_output(
                self.first_limit + limit, slack, linear(0, 0, INFINITY)
            )
        return 0

    cdef int add_thresholds(
        self, const double[::1] start, const double[::1] sizes, double[::1] effects
    ) except -1:
        cdef Py_ssize_t tail, period, first, n_periods = self.table.n_periods
        cdef double threshold
        losses = np.empty(n_periods)
        cdef double[::1] by_period = losses
        self.table.fill_losses(start, by_period)
        cdef double[::1] rising = np.sort(losses)
        for tail in range(self.n_tails):
            first = tail * n_periods
            threshold = rising[n_periods - <Py_ssize_t>clip(sizes[tail], 1, n_periods)]
            effects[:] = 0
            effects[first : first + n_periods] = -1
            self.simplex.set_input(
                self.first_threshold + tail,
                effects,
                threshold,
                linear(0, -INFINITY, INFINITY),
            )
            for period in range(n_periods):
                self.simplex.start_output(
                    first + period, by_period[period] - threshold, kink(0, 0)
                )
        return 0

    cdef int minimise(
        self, const double[::1] sizes, const double[::1] weights
    ) except -1 nogil:
        """Minimise the sum of ``weights * f(sizes)``, from the last solution."""
        cdef Py_ssize_t tail, period, n_periods = self.table.n_periods
        cdef double share
        # With the largest weight as the unit, the next CVaR changes one cost only.
        self.unit = 0
        for tail in range(self.n_tails):
            self.unit = max(self.unit, weights[tail])
        for tail in range(self.n_tails):
            share = weights[tail] / self.unit
            self.simplex.set_cost(
                self.first_threshold + tail,
                linear(share * sizes[tail], -INFINITY, INFINITY),
            )
            if share != self.weights[tail]:
                self.weights[tail] = share
                for period in range(n_periods):
                    self.simplex.set_cost(tail * n_periods + period, kink(0, share))
        return self.simplex.minimise()

    cdef int read(
        self,
        double[::1] y,
        double[::1] thresholds,
        double[:, ::1] shares,
        double[::1] by_limit,
    ) except -1 nogil:
        """Write down the solution and its dual values."""
        cdef Py_ssize_t i, tail, n_periods = self.table.n_periods
        cdef double scale
        cdef const double *marginals = self.simplex.marginals()
        for i in range(self.table.n_segments):
            y[i] = self.simplex.value(self.first_segment + i)
        for tail in range(self.n_tails):
            thresholds[tail] = self.simplex.value(self.first_threshold + tail)
            scale = 1 / self.weights[tail] if self.weights[tail] else 0
            for i in range(n_periods):
                shares[tail, i] = scale * marginals[tail * n_periods + i]
        for i in range(self.table.n_limits):
            by_limit[i] = -self.unit * marginals[self.first_limit + i]
        return 0


def least_risks(
    Table table,
    const double[::1] start,
    const double[:, ::1] sizes,
    const double[:, ::1] weights,
):
    """Minimise each measure in turn, and return the fields of a ``TailProof``."""
    cdef Py_ssize_t measure, count = sizes.shape[0], n_tails = sizes.shape[1]
    found = (
        np.empty((count, table.n_segments)),
        np.empty((count, n_tails)),
        np.empty((count, n_tails, table.n_periods)),
        np.empty((count, table.n_limits)),
    )
    cdef double[:, ::1] y = found[0], thresholds = found[1], by_limit = found[3]
    cdef double[:, :, ::1] shares = found[2]
    cdef Tails tails = Tails(table, start, sizes[0])
    with nogil:
        for measure in range(count):
            tails.minimise(sizes[measure], weights[measure])
            tails.read(
                y[measure], thresholds[measure], shares[measure], by_limit[measure]
            )
    return found
