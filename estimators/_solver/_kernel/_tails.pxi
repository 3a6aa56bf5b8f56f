# The best risks of measures with few tails.
#
# A tail sum is f_k = min over t of k·t + Σ_j count_j·max(loss_j − t, 0). So the inputs
# are a threshold t for each tail and the portfolio, and the outputs are the excesses
# loss_j − t, which cost nothing below zero, and the slack of each limit. From one
# measure to the next only the costs change, so a neighbouring level takes two or three
# pivots. The excesses' dual values are the weights of the periods in the proof.
#
# Of many assets, few are ever held. So a segment that starts on a bound waits outside
# the tableau, where it costs nothing, until the dual values show that it should move.

# With no more segments than this, waiting saves less than it costs.
cdef Py_ssize_t FEW_SEGMENTS = 48
# At least so many of the waiting segments join at a time, if they promise a gain.
cdef Py_ssize_t JOINING = 8
cdef Py_ssize_t WAITING = -1


@cython.final
cdef class Tails:
    """Outputs: each tail's excesses, the limits. Inputs: thresholds, the portfolio."""

    cdef Simplex simplex
    cdef Table table
    cdef Py_ssize_t n_tails, n_joined, first_limit, first_threshold
    # By segment: where it starts, its variable or WAITING, and its gain if it joined.
    cdef const double[::1] start
    cdef Py_ssize_t[::1] variables
    cdef double[::1] gains
    # The weights of the tails in the last measure, as multiples of the largest.
    cdef double[::1] weights
    cdef double largest_weight
    cdef double[::1] effects  # scratch space, by output

    def __init__(self, Table table, const double[::1] start, Py_ssize_t n_tails):
        """Start from a feasible portfolio."""
        cdef Py_ssize_t segment
        cdef bint is_inside
        self.table, self.start, self.n_tails = table, start, n_tails
        self.first_limit = n_tails * table.n_periods
        self.first_threshold = self.first_limit + table.n_limits
        self.variables = np.full(table.n_segments, WAITING, dtype=np.intp)
        self.gains, self.weights = np.empty(table.n_segments), np.zeros(n_tails)
        self.effects = np.empty(self.first_threshold)
        self.simplex = Simplex(
            self.first_threshold, n_tails + table.n_segments, table.watch
        )
        self.start_tails()
        self.start_limits()
        for segment in range(table.n_segments):
            is_inside = table.lower[segment] < start[segment] < table.upper[segment]
            if is_inside or table.n_segments <= FEW_SEGMENTS:
                self.join(segment)

    cdef int start_tails(self) except -1:
        """Start each threshold at the worst loss. One step takes it to its place."""
        cdef Py_ssize_t tail, period, first, n_periods = self.table.n_periods
        cdef double worst = -INFINITY
        cdef double[::1] losses = np.empty(n_periods)
        self.table.fill_losses(self.start, losses)
        for period in range(n_periods):
            worst = max(worst, losses[period])
        for tail in range(self.n_tails):
            first = tail * n_periods
            self.effects[:] = 0
            self.effects[first : first + n_periods] = -1
            self.simplex.set_input(
                self.first_threshold + tail,
                self.effects,
                worst,
                linear(0, -INFINITY, INFINITY),
            )
            for period in range(n_periods):
                self.simplex.start_output(
                    first + period, losses[period] - worst, kink(0, 0)
                )
        return 0

    cdef int start_limits(self) except -1:
        """Give each limit its slack. The budget's is 0, and must stay so."""
        cdef Table table = self.table
        cdef Py_ssize_t limit
        cdef double reached
        for limit in range(table.n_limits):
            reached = dot(&table.rows[limit, 0], &self.start[0], table.n_segments)
            self.simplex.start_output(
                self.first_limit + limit,
                reached - table.floors[limit],
                linear(0, 0, INFINITY if limit else 0),
            )
        return 0

    cdef int join(self, Py_ssize_t segment) except -1 nogil:
        """Give a waiting segment its column in the tableau."""
        cdef Py_ssize_t tail, limit, n_periods = self.table.n_periods
        for tail in range(self.n_tails):
            memcpy(
                &self.effects[tail * n_periods],
                &self.table.slopes[segment, 0],
                n_periods * sizeof(double),
            )
        for limit in range(self.table.n_limits):
            self.effects[self.first_limit + limit] = self.table.rows[limit, segment]
        self.variables[segment] = self.first_threshold + self.n_tails + self.n_joined
        self.n_joined += 1
        return self.simplex.set_input(
            self.variables[segment],
            self.effects,
            self.start[segment],
            linear(0, self.table.lower[segment], self.table.upper[segment]),
        )

    cdef int minimise(
        self, const double[::1] sizes, const double[::1] weights
    ) except -1 nogil:
        """Minimise the sum of ``weights * f(sizes)``, from the last solution."""
        self.set_costs(sizes, weights)
        self.simplex.minimise()
        while self.n_joined < self.table.n_segments and self.join_the_promising():
            self.simplex.reprice()
            self.simplex.minimise()
        return 0

    cdef int set_costs(
        self, const double[::1] sizes, const double[::1] weights
    ) except -1 nogil:
        """State a measure. Scaled to its largest weight, a new CVaR is one new cost."""
        cdef Py_ssize_t tail, period, n_periods = self.table.n_periods
        cdef double share
        self.largest_weight = 0
        for tail in range(self.n_tails):
            self.largest_weight = max(self.largest_weight, weights[tail])
        for tail in range(self.n_tails):
            share = weights[tail] / self.largest_weight
            self.simplex.set_cost(
                self.first_threshold + tail,
                linear(share * sizes[tail], -INFINITY, INFINITY),
            )
            if share != self.weights[tail]:
                self.weights[tail] = share
                for period in range(n_periods):
                    self.simplex.set_cost(
                        tail * n_periods + period,
                        kink(0, share * self.table.counts[period]),
                    )
        return 0

    cdef bint join_the_promising(self) except -1 nogil:
        """Let the waiting segments join that gain most, and tell whether any did."""
        cdef Py_ssize_t segment, best, before = self.n_joined
        self.price_the_waiting()
        for _ in range(JOINING + before // JOINING):
            best = 0
            for segment in range(self.table.n_segments):
                if self.gains[segment] > self.gains[best]:
                    best = segment
            if not self.gains[best] > LEAST_GAIN:
                break
            self.join(best)
            self.gains[best] = 0
        return self.n_joined > before

    cdef int price_the_waiting(self) except -1 nogil:
        """Work out how fast the cost falls as each waiting segment leaves its bound."""
        cdef Py_ssize_t segment, tail, limit, n = self.table.n_periods
        cdef const double *marginals = self.simplex.marginals()
        cdef double price
        for segment in range(self.table.n_segments):
            self.gains[segment] = 0
            if self.variables[segment] != WAITING:
                continue
            price = 0
            for tail in range(self.n_tails):
                price += dot(&marginals[tail * n], &self.table.slopes[segment, 0], n)
            for limit in range(self.table.n_limits):
                price += (
                    marginals[self.first_limit + limit]
                    * self.table.rows[limit, segment]
                )
            if self.start[segment] < self.table.upper[segment]:
                self.gains[segment] = -price
            elif self.start[segment] > self.table.lower[segment]:
                self.gains[segment] = price
        return self.table.watch.spend(self.table.n_segments * n)

    cdef int read(
        self,
        double[::1] y,
        double[::1] thresholds,
        double[:, ::1] shares,
        double[::1] by_limit,
    ) except -1 nogil:
        """Write down the solution and its dual values."""
        cdef Py_ssize_t i, tail, n = self.table.n_periods
        cdef double scale
        cdef const double *marginals = self.simplex.marginals()
        for i in range(self.table.n_segments):
            if self.variables[i] == WAITING:
                y[i] = self.start[i]
            else:
                y[i] = self.simplex.value(self.variables[i])
        for tail in range(self.n_tails):
            thresholds[tail] = self.simplex.value(self.first_threshold + tail)
            scale = 1 / self.weights[tail] if self.weights[tail] else 0
            for i in range(n):
                shares[tail, i] = scale * marginals[tail * n + i] / self.table.counts[i]
        for i in range(self.table.n_limits):
            by_limit[i] = -self.largest_weight * marginals[self.first_limit + i]
        return self.table.watch.spend(self.first_limit)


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
    cdef Tails tails = Tails(table, start, n_tails)
    with nogil:
        for measure in range(count):
            tails.minimise(sizes[measure], weights[measure])
            tails.read(
                y[measure], thresholds[measure], shares[measure], by_limit[measure]
            )
    return found
