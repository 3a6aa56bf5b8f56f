# The largest regret of a portfolio, and the weights of the periods that give it.
#
# One sort gives every tail sum. A measure's risk is at least the same weights applied
# to the losses in any other order, so each order also gives a plane below the regret.

# Up to this many periods are sorted by insertion, and longer runs by merging.
cdef Py_ssize_t SHORT_RUN = 64
# Sorting a period takes about as long as touching this many cells.
cdef Py_ssize_t SORT_WORK = 100


cdef struct Block:
    Py_ssize_t first, end  # its periods
    Py_ssize_t first_measure, end_measure


@cython.final
cdef class Measures:
    """Sums of ``weights * f(sizes)`` over blocks of periods, less their best risks."""

    cdef Table table
    cdef const Py_ssize_t[:, ::1] blocks  # the fields of a Block in each row
    cdef const double[:, ::1] sizes, weights  # by measure and tail
    cdef const double[::1] best
    cdef bint are_counts_one
    # Each block's periods and their losses, worst first, and room to merge them in.
    cdef Py_ssize_t[::1] order, spare_order
    cdef double[::1] ranked, spare
    # By rank, in the block at hand: the count and the sum of all worse losses, and how
    # much more weight the rank has than the next.
    cdef double[::1] reached, tail_sums, steps
    cdef Py_ssize_t last_rank  # where the last tail ended
    cdef Py_ssize_t worst, worst_block  # the measure of most regret at the last losses

    def __init__(self, Table table, blocks, sizes, weights, best):
        cdef Py_ssize_t period, n_periods = table.n_periods
        cdef double[:, ::1] reals = np.zeros((5, n_periods + 1))
        self.table, self.blocks = table, blocks
        self.sizes, self.weights, self.best = sizes, weights, best
        self.order, self.spare_order = np.arange(n_periods), np.arange(n_periods)
        self.ranked, self.spare = reals[0], reals[1]
        self.reached, self.tail_sums, self.steps = reals[2], reals[3], reals[4]
        self.are_counts_one = True
        for period in range(n_periods):
            self.are_counts_one &= table.counts[period] == 1

    cdef inline Block block(self, Py_ssize_t i) noexcept nogil:
        return Block(
            self.blocks[i, 0], self.blocks[i, 1], self.blocks[i, 2], self.blocks[i, 3]
        )

    cdef double regret(self, const double[::1] losses) except? -1 nogil:
        """Rank the losses, find the ``worst`` measure, and return its regret."""
        cdef Py_ssize_t i, measure, rank
        cdef double regret, largest = -INFINITY
        cdef Block block
        for i in range(self.blocks.shape[0]):
            block = self.block(i)
            for rank in range(block.first, block.end):
                self.ranked[rank] = losses[self.order[rank]]
            self.sort(block.first, block.end)
            self.accumulate(block)
            for measure in range(block.first_measure, block.end_measure):
                regret = self.risk(measure, block) - self.best[measure]
                if regret > largest:
                    largest, self.worst, self.worst_block = regret, measure, i
        self.table.watch.spend(
            SORT_WORK * self.table.n_periods + self.sizes.shape[0] * self.sizes.shape[1]
        )
        return largest

    cdef int accumulate(self, Block block) except -1 nogil:
        """Fill ``reached`` and ``tail_sums`` for a block that is sorted."""
        cdef Py_ssize_t rank
        cdef double count, reached = 0, tail_sum = 0
        for rank in range(block.end - block.first):
            self.reached[rank], self.tail_sums[rank] = reached, tail_sum
            count = self.table.counts[self.order[block.first + rank]]
            reached += count
            tail_sum += count * self.ranked[block.first + rank]
        self.last_rank = 0
        return 0

    cdef inline Py_ssize_t rank_at(self, double size, Block block) except -1 nogil:
        """Return the rank of the period in which a tail of this size ends."""
        cdef Py_ssize_t rank = self.last_rank, last = block.end - block.first - 1
        if self.are_counts_one:
            return min(<Py_ssize_t>size, last)
        # The sizes come in order as a rule, so the last one's rank is near.
        while rank > 0 and self.reached[rank] > size:
            rank -= 1
        while rank < last and self.reached[rank + 1] <= size:
            rank += 1
        self.last_rank = rank
        return rank

    cdef inline double risk(self, Py_ssize_t measure, Block block) except? -1 nogil:
        """Return one measure's risk, in the block that was accumulated last."""
        cdef Py_ssize_t tail, rank
        cdef double size, part, risk = 0
        for tail in range(self.sizes.shape[1]):
            size = self.sizes[measure, tail]
            rank = self.rank_at(size, block)
            part = (size - self.reached[rank]) * self.ranked[block.first + rank]
            risk += self.weights[measure, tail] * (self.tail_sums[rank] + part)
        return risk

    cdef int weigh_worst(self, double[::1] by_period) except -1 nogil:
        """Give each period the weight of its rank under the worst measure."""
        cdef Block block = self.block(self.worst_block)
        block.first_measure, block.end_measure = self.worst, self.worst + 1
        by_period[:] = 0
        return self.weigh(block, by_period)

    cdef int weigh_all(self, double[::1] by_period) except -1 nogil:
        """Give each period the weight of its rank under the sum of all measures."""
        cdef Py_ssize_t i
        by_period[:] = 0
        for i in range(self.blocks.shape[0]):
            self.weigh(self.block(i), by_period)
        return 0

    cdef int weigh(self, Block block, double[::1] by_period) except -1 nogil:
        """Weight a sorted block's periods by the sum of its measures."""
        cdef Py_ssize_t measure, tail, rank, period
        cdef double size, part, weight
        if self.blocks.shape[0] > 1:
            self.accumulate(block)
        self.steps[:] = 0
        for measure in range(block.first_measure, block.end_measure):
            for tail in range(self.sizes.shape[1]):
                size, weight = self.sizes[measure, tail], self.weights[measure, tail]
                rank = self.rank_at(size, block)
                period = self.order[block.first + rank]
                part = min((size - self.reached[rank]) / self.table.counts[period], 1)
                # The tail holds this rank in part, and all worse ones whole.
                self.steps[rank] += weight * part
                if rank > 0:
                    self.steps[rank - 1] += weight * (1 - part)
        weight = 0
        for rank in range(block.end - block.first - 1, -1, -1):
            weight += self.steps[rank]
            period = self.order[block.first + rank]
            by_period[period] = weight * self.table.counts[period]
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
        """Sort a short run by insertion."""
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
        """Merge two sorted runs. What is in place at either end is not moved."""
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
