# The largest regret of a portfolio, and the weights of the periods that give it.
#
# One sort gives every tail sum. A measure's risk is at least the same weights applied
# to the losses in any other order, so each order also gives a plane below the regret.

# Up to this many periods are sorted by insertion, and longer runs by merging.
cdef Py_ssize_t SHORT_RUN = 64


@cython.final
cdef class Measures:
    """Sums of ``weights * f(sizes)`` over blocks of periods, less their best risks."""

    cdef const Py_ssize_t[:, ::1] blocks  # first and end period, first and end measure
    cdef const double[:, ::1] sizes, weights
    cdef const double[::1] best
    cdef Py_ssize_t[::1] order, spare_order  # each block's periods, worst first
    cdef double[::1] ranked, spare, tail_sums, steps
    cdef Py_ssize_t worst, worst_block  # at the last losses

    def __init__(self, blocks, sizes, weights, best, Py_ssize_t n_periods):
        self.blocks, self.sizes, self.weights, self.best = blocks, sizes, weights, best
        self.order, self.spare_order = np.arange(n_periods), np.arange(n_periods)
        cdef double[:, ::1] reals = np.zeros((4, n_periods + 2))
        self.ranked, self.spare = reals[0], reals[1]
        self.tail_sums, self.steps = reals[2], reals[3]

    cdef double regret(self, const double[::1] losses) except? -1 nogil:
        """Rank the losses, find the ``worst`` measure, and return its regret."""
        cdef Py_ssize_t block, measure, first, end, i
        cdef double regret, largest = -INFINITY
        for block in range(self.blocks.shape[0]):
            first, end = self.blocks[block, 0], self.blocks[block, 1]
            for i in range(first, end):
                self.ranked[i] = losses[self.order[i]]
            self.sort(first, end)
            for i in range(end - first):
                self.tail_sums[i + 1] = self.tail_sums[i] + self.ranked[first + i]
            for measure in range(self.blocks[block, 2], self.blocks[block, 3]):
                regret = self.risk(measure, first) - self.best[measure]
                if regret > largest:
                    largest, self.worst, self.worst_block = regret, measure, block
        return largest

    cdef inline double risk(
        self, Py_ssize_t measure, Py_ssize_t first
    ) except? -1 nogil:
        cdef Py_ssize_t tail, whole
        cdef double part, risk = 0
        for tail in range(self.sizes.shape[1]):
            whole = <Py_ssize_t>self.sizes[measure, tail]
            part = (self.sizes[measure, tail] - whole) * self.ranked[first + whole]
            risk += self.weights[measure, tail] * (self.tail_sums[whole] + part)
        return risk

    cdef int weigh_worst(self, double[::1] by_period) except -1 nogil:
        """Give each period the weight of its rank under the worst measure."""
        by_period[:] = 0
        return self.weigh(self.worst_block, self.worst, self.worst + 1, 1, by_period)

    cdef int weigh_all(self, double[::1] by_period) except -1 nogil:
        """Give each period the weight of its rank under the mean of all measures."""
        cdef Py_ssize_t block
        cdef double share = 1.0 / self.sizes.shape[0]
        by_period[:] = 0
        for block in range(self.blocks.shape[0]):
            self.weigh(
                block, self.blocks[block, 2], self.blocks[block, 3], share, by_period
            )
        return 0

    cdef int weigh(
        self,
        Py_ssize_t block,
        Py_ssize_t first_measure,
        Py_ssize_t end_measure,
        double share,
        double[::1] by_period,
    ) except -1 nogil:
        cdef Py_ssize_t measure, tail, whole, rank, first = self.blocks[block, 0]
        cdef double part, weight = 0
        self.steps[:] = 0  # by how much each whole tail counts
        for measure in range(first_measure, end_measure):
            for tail in range(self.sizes.shape[1]):
                whole = <Py_ssize_t>self.sizes[measure, tail]
                part = self.sizes[measure, tail] - whole
                self.steps[whole] += self.weights[measure, tail] * (1 - part)
                self.steps[whole + 1] += self.weights[measure, tail] * part
        for rank in range(self.blocks[block, 1] - first, 0, -1):
            weight += self.steps[rank]
            by_period[self.order[first + rank - 1]] = share * weight
        return 0

    cdef int sort(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        """Sort ``ranked`` downwards, with ``order``. The last order is nearly right."""
        cdef Py_ssize_t middle = (first + end) // 2
        if end - first <= SHORT_RUN:
            return self.insert_each(first, end)
        self.sort(first, middle)
        self.sort(middle, end)
        return self.merge(first, middle, end)

    cdef int insert_each(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t i, at, period
        cdef double loss
        for i in range(first + 1, end):
            at, loss, period = i, self.ranked[i], self.order[i]
            while at > first and self.ranked[at - 1] < loss:
                self.ranked[at] = self.ranked[at - 1]
                self.order[at] = self.order[at - 1]
                at -= 1
            self.ranked[at], self.order[at] = loss, period
        return 0

    cdef int merge(
        self, Py_ssize_t first, Py_ssize_t middle, Py_ssize_t end
    ) except -1 nogil:
        cdef Py_ssize_t left, right = middle, at
        while first < middle and self.ranked[first] >= self.ranked[middle]:
            first += 1
        for left in range(first, middle):
            self.spare[left] = self.ranked[left]
            self.spare_order[left] = self.order[left]
        at = left = first
        while left < middle:
            if right < end and self.ranked[right] > self.spare[left]:
                self.ranked[at], self.order[at] = self.ranked[right], self.order[right]
                right += 1
            else:
                self.ranked[at] = self.spare[left]
                self.order[at] = self.spare_order[left]
                left += 1
            at += 1
        return 0
