# The simplex method for convex costs with a kink, on a dense tableau.
#
# The variables are *inputs*, and *outputs* that are affine in the inputs. Each has
# bounds, and a cost whose slope may rise at zero. The method minimises the total cost.
#
# As many variables as there are inputs are *nonbasic*: they rest on a bound or a kink.
# The tableau has a column for each, which tells how the *basic* variables, one a row,
# follow when it moves. A step moves the nonbasic variable whose edge is steepest. Where
# a basic one reaches a kink, the textbook method would pivot. This one walks on for as
# long as the total cost still falls (Barrodale and Roberts, 1973), so a kink needs no
# second variable, and one pivot does the work of many.
#
# Ties, as from holidays or twin assets, could make the steps cycle. So the outputs are
# shifted by a little noise, which is pivoted like a column and taken out of the answer.

# The size of that shift: above the rounding of a loss, and far below any tolerance.
cdef double NOISE = 1e-11
# A cost that falls more slowly than this counts as flat.
cdef double LEAST_GAIN = 1e-12
# A basic variable this slow stands still: a pivot on it would be a pivot on rounding.
cdef double LEAST_SPEED = 1e-10
# Only cycling needs this many steps for each variable.
cdef Py_ssize_t MOST_STEPS = 50
# Passing a kink takes about as long as touching this many cells.
cdef Py_ssize_t KINK_WORK = 1000


cdef struct Cost:
    double lower, upper  # the variable's bounds
    double below, above  # the slopes on each side of zero


cdef inline Cost linear(double slope, double lower, double upper) noexcept nogil:
    """Return the cost of a bounded variable with one slope."""
    return Cost(lower, upper, slope, slope)


cdef inline Cost kink(double below, double above) noexcept nogil:
    """Return the cost of a free variable whose slope rises at zero."""
    return Cost(-INFINITY, INFINITY, below, above)


cdef struct Move:
    Py_ssize_t column  # -1 if no move lowers the cost
    double direction  # 1 or -1
    double gain  # the fall in the total cost for each unit moved


@cython.final
cdef class Arrivals:
    """The time at which each row reaches a bound or a kink, taken soonest first.

    A step takes only a few. So nothing is sorted: the rows are cut into blocks, and
    the soonest time of each block is kept.
    """

    cdef double[::1] times, soonest
    cdef Py_ssize_t n_rows, block_size, n_blocks
    cdef double time  # of the row that was taken last

    def __init__(self, Py_ssize_t n_rows):
        self.n_rows, self.block_size = n_rows, max(32, <Py_ssize_t>sqrt(n_rows))
        self.n_blocks = n_rows // self.block_size + 1
        self.times = np.full(self.n_blocks * self.block_size, INFINITY)
        self.soonest = np.empty(self.n_blocks)

    cdef int start(self) except -1 nogil:
        """Prepare to take rows, once ``times`` is filled."""
        cdef Py_ssize_t block, size = self.block_size
        for block in range(self.n_blocks):
            self.soonest[block] = least(&self.times[block * size], size)
        return 0

    cdef Py_ssize_t take(self, double limit) except -2 nogil:
        """Return the next row that arrives before ``limit``, or -1."""
        cdef Py_ssize_t row, block = 0, size = self.block_size
        cdef double time = least(&self.soonest[0], self.n_blocks)
        if not time < limit:
            return -1
        while self.soonest[block] != time:
            block += 1
        row = block * size
        while self.times[row] != time:
            row += 1
        self.time, self.times[row] = time, INFINITY
        self.soonest[block] = least(&self.times[block * size], size)
        return row


@cython.final
cdef class Simplex:
    """One problem and its basis. Outputs are numbered first; inputs join any time."""

    cdef Watch watch
    cdef Arrivals arrivals
    cdef Py_ssize_t n_rows, n_columns
    cdef double[:, ::1] tableau  # by column, then row
    # By variable: its Cost, and its place, which is a row, or ``~column`` if nonbasic.
    cdef double[::1] lower, upper, below, above
    cdef Py_ssize_t[::1] place
    # By row: the basic variable, its value, and the noise in that value. Then the
    # linear piece of its cost that it is on: the two ends, and the slope.
    cdef Py_ssize_t[::1] basic
    cdef double[::1] values, noise, floors, ceilings, slopes
    # By column: the nonbasic variable, the value at which it rests, and its price: how
    # fast the cost of the basic variables rises with it.
    cdef Py_ssize_t[::1] nonbasic
    cdef double[::1] rests, prices
    # Scratch space.
    cdef double[::1] by_variable, line, factors
    cdef Py_ssize_t[::1] gaining

    def __init__(self, Py_ssize_t n_outputs, Py_ssize_t most_inputs, Watch watch):
        cdef Py_ssize_t row, size = n_outputs + most_inputs
        # One allocation for all the vectors: many would take as long as a small fit.
        cdef double[:, ::1] reals = np.zeros((14, size))
        cdef Py_ssize_t[:, ::1] whole = np.zeros((4, size), dtype=np.intp)
        self.watch, self.arrivals = watch, Arrivals(n_outputs)
        self.n_rows, self.n_columns = n_outputs, 0
        self.tableau = np.empty((most_inputs, n_outputs))
        self.lower, self.upper = reals[0], reals[1]
        self.below, self.above = reals[2], reals[3]
        self.values, self.noise, self.slopes = reals[4], reals[5], reals[6]
        self.floors, self.ceilings = reals[7], reals[8]
        self.rests, self.prices = reals[9], reals[10]
        self.by_variable, self.line, self.factors = reals[11], reals[12], reals[13]
        self.place, self.basic = whole[0], whole[1]
        self.nonbasic, self.gaining = whole[2], whole[3]
        for row in range(n_outputs):
            self.place[row] = self.basic[row] = row

    # Stating the problem

    cdef int start_output(
        self, Py_ssize_t output, double value, Cost cost
    ) except -1 nogil:
        """Give an output its value at the start. It may miss a bound by rounding."""
        self.noise[output] = clip(value, cost.lower, cost.upper) - value
        if cost.lower < cost.upper:
            self.noise[output] += NOISE * scatter(output)
        self.values[output] = value + self.noise[output]
        return self.set_cost(output, cost)

    cdef int set_input(
        self, Py_ssize_t variable, const double[::1] effects, double value, Cost cost
    ) except -1 nogil:
        """Add the next input, or replace one that rests at 0. No output moves."""
        self.express(effects)
        if variable == self.n_rows + self.n_columns:
            self.place[variable] = ~self.n_columns
            self.n_columns += 1
        cdef Py_ssize_t column = ~self.place[variable]
        memcpy(&self.tableau[column, 0], &self.line[0], self.n_rows * sizeof(double))
        self.nonbasic[column], self.rests[column] = variable, value
        self.prices[column] = dot(&self.line[0], &self.slopes[0], self.n_rows)
        self.watch.spend(self.n_rows * self.n_columns)
        return self.set_cost(variable, cost)

    cdef int express(self, const double[::1] effects) except -1 nogil:
        """Put in ``line`` the column of an input with these effects on the outputs."""
        cdef Py_ssize_t row, column, variable
        for row in range(self.n_rows):
            variable = self.basic[row]
            self.line[row] = effects[variable] if variable < self.n_rows else 0
        for column in range(self.n_columns):
            variable = self.nonbasic[column]
            if variable < self.n_rows:  # It stays, so the basic ones make up for it.
                add_scaled(
                    &self.line[0],
                    -effects[variable],
                    &self.tableau[column, 0],
                    self.n_rows,
                )
        return 0

    cdef int set_cost(self, Py_ssize_t variable, Cost cost) except -1 nogil:
        """Give a variable new bounds and slopes, which must allow its value."""
        cdef Py_ssize_t row = self.place[variable]
        self.lower[variable], self.upper[variable] = cost.lower, cost.upper
        self.below[variable], self.above[variable] = cost.below, cost.above
        if row >= 0:
            self.take_side(row, self.values[row] > 0)
        return 0

    # Reading the solution

    cdef inline double value(self, Py_ssize_t variable) except? -1 nogil:
        """Return the variable's value, free of the noise."""
        cdef Py_ssize_t place = self.place[variable]
        if place < 0:
            return self.rests[~place]
        return clip(
            self.values[place] - self.noise[place],
            self.lower[variable],
            self.upper[variable],
        )

    cdef inline double marginal(self, Py_ssize_t variable) except? -1 nogil:
        """Return the slope of its cost that balances the others: the dual value."""
        cdef Py_ssize_t place = self.place[variable]
        return self.slopes[place] if place >= 0 else -self.prices[~place]

    cdef const double *marginals(self) noexcept nogil:
        """Return the marginal of every variable, which lasts until the next call."""
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            self.by_variable[self.basic[i]] = self.slopes[i]
        for i in range(self.n_columns):
            self.by_variable[self.nonbasic[i]] = -self.prices[i]
        return &self.by_variable[0]

    cdef bint is_degenerate(self, Py_ssize_t row, double tie) except -1 nogil:
        """Tell whether the row's variable is within ``tie`` of a bound or a kink.

        Only through such rows can other marginals be optimal too.
        """
        cdef double value = self.values[row]
        return min(value - self.floors[row], self.ceilings[row] - value) < tie

    # Solving

    cdef int reprice(self) except -1 nogil:
        """Work the prices out afresh: as inputs join, their errors would compound."""
        cdef Py_ssize_t column
        for column in range(self.n_columns):
            self.prices[column] = dot(
                &self.tableau[column, 0], &self.slopes[0], self.n_rows
            )
        return 0

    cdef int minimise(self) except -1 nogil:
        """Take steps from the present basis until none lowers the cost."""
        cdef Move move
        for _ in range(MOST_STEPS * (self.n_rows + self.n_columns)):
            move = self.steepest_move()
            if move.column < 0:
                return 0
            self.make(move)
            self.watch.spend(self.n_rows * self.n_columns)
        return give_up("the simplex method cycles")

    cdef Py_ssize_t list_gains(self) noexcept nogil:
        """List the columns whose move lowers the cost, with gains signed by direction.

        Few do, and no pattern tells which, so the loop has no branch to guess.
        """
        cdef Py_ssize_t column, variable, count = 0
        cdef double up, down, rest
        cdef bint rises, falls
        for column in range(self.n_columns):
            variable, rest = self.nonbasic[column], self.rests[column]
            up = -self.prices[column] - self.above[variable]
            down = self.prices[column] + self.below[variable]
            rises = (up > LEAST_GAIN) & (rest < self.upper[variable])
            falls = (down > LEAST_GAIN) & (rest > self.lower[variable])
            self.gaining[count] = column
            self.factors[count] = rises * up - falls * down
            count += rises | falls
        return count

    cdef Move steepest_move(self) noexcept nogil:
        """Find the move that gains most for each unit of length along its edge."""
        cdef Move best = Move(-1, 0, 0)
        cdef Py_ssize_t i, count = self.list_gains()
        cdef double gain, merit = 1, best_merit = 0
        cdef double *edge
        for i in range(count):
            gain, edge = self.factors[i], &self.tableau[self.gaining[i], 0]
            if count > 1:
                merit = gain * gain / (1 + dot(edge, edge, self.n_rows))
            if merit > best_merit:
                best = Move(self.gaining[i], 1 if gain > 0 else -1, fabs(gain))
                best_merit = merit
        return best

    cdef int make(self, Move move) except -1 nogil:
        """Move a variable until a basic one stops it, or else to its other bound."""
        cdef Py_ssize_t column = move.column, variable = self.nonbasic[column]
        cdef double bound = (
            self.upper[variable] if move.direction > 0 else self.lower[variable]
        )
        cdef double distance = fabs(bound - self.rests[column])
        cdef Py_ssize_t row = self.walk(move, distance)
        if row >= 0:
            distance = self.arrivals.time
        elif distance == INFINITY:
            # No cost here falls without end. The edge is flat, as is the threshold's
            # in a tail of all periods, and its gain is rounding.
            self.prices[column] += move.direction * move.gain
            return 0
        distance *= move.direction
        add_scaled(&self.values[0], distance, &self.tableau[column, 0], self.n_rows)
        if row < 0:
            self.rests[column] = bound
            return 0
        self.rests[column] += distance
        return self.exchange(row, move)

    cdef Py_ssize_t walk(self, Move move, double limit) except -2 nogil:
        """Pass kinks while the cost falls. Return the row that ends the move, or -1."""
        cdef Py_ssize_t row, following, variable
        cdef double speed, gain = move.gain
        arrival_times(
            &self.arrivals.times[0], &self.values[0], &self.floors[0],
            &self.ceilings[0], &self.tableau[move.column, 0], move.direction,
            LEAST_SPEED, self.n_rows,
        )
        self.arrivals.start()
        row = self.arrivals.take(limit)
        while row >= 0:
            variable = self.basic[row]
            speed = move.direction * self.tableau[move.column, row]
            gain -= fabs(speed) * (self.above[variable] - self.below[variable])
            if gain <= LEAST_GAIN or self.below[variable] == self.above[variable]:
                return row  # The cost falls no further, or this is a bound.
            following = self.arrivals.take(limit)
            if following < 0 and limit == INFINITY:
                return row  # Beyond the last kink, any gain is rounding.
            self.take_side(row, speed > 0)
            self.watch.spend(KINK_WORK)
            row = following
        return -1

    cdef int take_side(self, Py_ssize_t row, bint positive) except -1 nogil:
        """Put a basic variable on one side of its kink, if it has one."""
        cdef Py_ssize_t variable = self.basic[row]
        cdef bint kinked = self.below[variable] != self.above[variable]
        self.floors[row] = 0 if kinked and positive else self.lower[variable]
        self.ceilings[row] = 0 if kinked and not positive else self.upper[variable]
        return self.set_slope(
            row, self.above[variable] if positive else self.below[variable]
        )

    cdef int set_slope(self, Py_ssize_t row, double slope) except -1 nogil:
        """Change the slope of a basic variable's cost, and all prices with it."""
        cdef Py_ssize_t column
        cdef double change = slope - self.slopes[row]
        if change != 0:
            self.slopes[row] = slope
            for column in range(self.n_columns):
                self.prices[column] += change * self.tableau[column, row]
        return 0

    cdef int exchange(self, Py_ssize_t row, Move move) except -1 nogil:
        """Let the row's variable rest where it arrived, and the moved one follow."""
        cdef Py_ssize_t column = move.column
        cdef Py_ssize_t leaving = self.basic[row], entering = self.nonbasic[column]
        cdef bint rose = move.direction * self.tableau[column, row] > 0
        self.values[row] = self.rests[column]
        self.rests[column] = self.ceilings[row] if rose else self.floors[row]
        self.basic[row], self.place[entering] = entering, row
        self.nonbasic[column], self.place[leaving] = leaving, ~column
        self.set_slope(row, 0)
        self.pivot(row, column)
        return self.take_side(row, move.direction > 0)

    cdef int pivot(self, Py_ssize_t row, Py_ssize_t column) except -1 nogil:
        """Solve the row for the column's variable, and substitute it everywhere."""
        cdef Py_ssize_t i
        cdef double inverse = 1 / self.tableau[column, row], price = self.prices[column]
        cdef double shift = -self.noise[row] * inverse
        memcpy(&self.line[0], &self.tableau[column, 0], self.n_rows * sizeof(double))
        memset(&self.tableau[column, 0], 0, self.n_rows * sizeof(double))
        for i in range(self.n_columns):
            self.factors[i] = -self.tableau[i, row] * inverse
            self.tableau[i, row] = 0
        self.factors[column], self.line[row] = inverse, 1
        self.prices[column] = self.noise[row] = 0
        add_outer(
            &self.tableau[0, 0],
            &self.factors[0],
            self.n_columns,
            &self.line[0],
            self.n_rows,
        )
        add_scaled(&self.prices[0], price, &self.factors[0], self.n_columns)
        add_scaled(&self.noise[0], shift, &self.line[0], self.n_rows)
        return 0


cdef inline double scatter(uint64_t seed) noexcept nogil:
    """Return a number between 1 and 2 that looks random, the same in each run."""
    for _ in range(2):
        seed = (seed + 1) * 0x9E3779B97F4A7C15ULL
        seed ^= seed >> 29
    return 1 + (seed >> 11) / 9007199254740992.0
