# The simplex method for convex costs with a kink, on a dense table.
#
# The variables are *inputs*, and *outputs* that are affine in the inputs. Each has
# bounds, and a cost whose slope may rise at zero. The method minimises the total cost.
#
# As many variables as there are inputs are at rest (nonbasic), on a bound or a kink.
# The table has a column for each, which tells how the others (basic, one a row) follow
# when it moves. A step moves the variable whose edge is steepest. Where a follower
# reaches a kink, the textbook method would pivot. This one walks on for as long as the
# total cost still falls (Barrodale and Roberts, 1973), so a kink needs no second
# variable, and one pivot does the work of many.
#
# Ties, as from holidays or twin assets, could make the steps cycle. So the outputs are
# shifted by a little noise, which is pivoted like a column and taken out of the answer.

cdef double NOISE = 1e-11
# A cost that falls more slowly than this is level.
cdef double LEVEL = 1e-12
# A follower this slow stands still: a pivot on it would be a pivot on rounding.
cdef double STILL = 1e-10
# Only cycling needs this many steps for each variable.
cdef Py_ssize_t MOST_STEPS = 50


cdef struct Cost:
    double lower, upper  # the variable's bounds
    double below, above  # the slopes on each side of zero


cdef inline Cost linear(double slope, double lower, double upper) noexcept nogil:
    return Cost(lower, upper, slope, slope)


cdef inline Cost kink(double below, double above) noexcept nogil:
    return Cost(-INFINITY, INFINITY, below, above)


cdef struct Move:
    Py_ssize_t column  # -1 if no move lowers the cost
    double direction  # 1 or -1
    double gain  # the fall in the total cost for each unit moved


@cython.final
cdef class Simplex:
    """Variables are numbered outputs first. Inputs can join at any time."""

    cdef Watch watch
    cdef Py_ssize_t n_rows, n_columns
    cdef double[:, ::1] table  # by column, then row
    # By variable. A place is a row, or ``~column`` for a variable at rest.
    cdef double[::1] lower, upper, below, above
    cdef Py_ssize_t[::1] place
    # By row: the variable, its value, and the piece of its cost that it is on.
    cdef Py_ssize_t[::1] basic
    cdef double[::1] values, noise, floors, ceilings, slopes
    # By column: the variable, its value, and the slope of its followers' costs.
    cdef Py_ssize_t[::1] resting
    cdef double[::1] rests, prices
    # Scratch space.
    cdef double[::1] times, line, factors
    cdef Py_ssize_t[::1] ahead

    def __init__(self, Py_ssize_t n_outputs, Py_ssize_t most_inputs, Watch watch):
        cdef Py_ssize_t row, size = n_outputs + most_inputs
        cdef double[:, ::1] reals = np.zeros((14, size))
        cdef Py_ssize_t[:, ::1] whole = np.zeros((4, size), dtype=np.intp)
        self.watch, self.n_rows, self.n_columns = watch, n_outputs, 0
        self.table = np.empty((most_inputs, n_outputs))
        self.lower, self.upper = reals[0], reals[1]
        self.below, self.above = reals[2], reals[3]
        self.values, self.noise, self.slopes = reals[4], reals[5], reals[6]
        self.floors, self.ceilings = reals[7], reals[8]
        self.rests, self.prices = reals[9], reals[10]
        self.times, self.line, self.factors = reals[11], reals[12], reals[13]
        self.place, self.basic = whole[0], whole[1]
        self.resting, self.ahead = whole[2], whole[3]
        for row in range(n_outputs):
            self.place[row] = self.basic[row] = row

    # Stating the problem

    cdef int start_output(
        self, Py_ssize_t output, double value, Cost cost
    ) except -1 nogil:
        """Give an output its value at the start, which its bounds must allow."""
        if cost.lower < cost.upper:
            self.noise[output] = NOISE * scatter(output)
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
        memcpy(&self.table[column, 0], &self.line[0], self.n_rows * sizeof(double))
        self.resting[column], self.rests[column] = variable, value
        self.prices[column] = dot(&self.line[0], &self.slopes[0], self.n_rows)
        return self.set_cost(variable, cost)

    cdef int express(self, const double[::1] effects) except -1 nogil:
        """Put in ``line`` the column of an input with these effects on the outputs."""
        cdef Py_ssize_t row, column, variable
        for row in range(self.n_rows):
            variable = self.basic[row]
            self.line[row] = effects[variable] if variable < self.n_rows else 0
        for column in range(self.n_columns):
            variable = self.resting[column]
            if variable < self.n_rows:  # The followers must undo the effect on it.
                add_scaled(
                    &self.line[0],
                    -effects[variable],
                    &self.table[column, 0],
                    self.n_rows,
                )
        return 0

    cdef int set_cost(self, Py_ssize_t variable, Cost cost) except -1 nogil:
        cdef Py_ssize_t row = self.place[variable]
        self.lower[variable], self.upper[variable] = cost.lower, cost.upper
        self.below[variable], self.above[variable] = cost.below, cost.above
        if row >= 0:
            self.take_side(row, self.values[row] > 0)
        return 0

    # Reading the solution

    cdef inline double value(self, Py_ssize_t variable) except? -1 nogil:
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
        """Return the marginal of every variable, which lasts until the next step."""
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            self.times[self.basic[i]] = self.slopes[i]
        for i in range(self.n_columns):
            self.times[self.resting[i]] = -self.prices[i]
        return &self.times[0]

    cdef bint is_level_along(
        self, const double[::1] effects, double tie
    ) except -1 nogil:
        """Tell whether ``effects @ marginals`` is the same for all optimal marginals.

        They can differ only where a follower is within ``tie`` of a bound or a kink.
        """
        cdef Py_ssize_t row
        cdef double room
        self.express(effects)
        for row in range(self.n_rows):
            room = min(
                self.values[row] - self.floors[row],
                self.ceilings[row] - self.values[row],
            )
            if room < tie and fabs(self.line[row]) > tie:
                return False
        return True

    # Solving

    cdef int reprice(self) except -1 nogil:
        """Work the prices out afresh: as inputs join, their errors would compound."""
        cdef Py_ssize_t column
        for column in range(self.n_columns):
            self.prices[column] = dot(
                &self.table[column, 0], &self.slopes[0], self.n_rows
            )
        return 0

    cdef int minimise(self) except -1 nogil:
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
            variable, rest = self.resting[column], self.rests[column]
            up = -self.prices[column] - self.above[variable]
            down = self.prices[column] + self.below[variable]
            rises = (up > LEVEL) & (rest < self.upper[variable])
            falls = (down > LEVEL) & (rest > self.lower[variable])
            self.ahead[count] = column
            self.factors[count] = rises * up - falls * down
            count += rises | falls
        return count

    cdef Move steepest_move(self) noexcept nogil:
        cdef Move best = Move(-1, 0, 0)
        cdef Py_ssize_t i, count = self.list_gains()
        cdef double gain, merit = 1, best_merit = 0
        cdef double *edge
        for i in range(count):
            gain, edge = self.factors[i], &self.table[self.ahead[i], 0]
            if count > 1:
                merit = gain * gain / (1 + dot(edge, edge, self.n_rows))
            if merit > best_merit:
                best = Move(self.ahead[i], 1 if gain > 0 else -1, fabs(gain))
                best_merit = merit
        return best

    cdef int make(self, Move move) except -1 nogil:
        """Move a variable until a follower stops it, or else to its other bound."""
        cdef Py_ssize_t column = move.column, variable = self.resting[column]
        cdef double bound = (
            self.upper[variable] if move.direction > 0 else self.lower[variable]
        )
        cdef double distance = fabs(bound - self.rests[column])
        cdef Py_ssize_t row = self.walk(move, distance)
        if row >= 0:
            distance = self.times[row]
        elif distance == INFINITY:
            # No cost here falls without end. The edge is level, as is the threshold's
            # in a tail of all periods, and its gain is rounding.
            self.prices[column] += move.direction * move.gain
            return 0
        distance *= move.direction
        add_scaled(&self.values[0], distance, &self.table[column, 0], self.n_rows)
        if row < 0:
            self.rests[column] = bound
            return 0
        self.rests[column] += distance
        return self.exchange(row, move)

    cdef Py_ssize_t walk(self, Move move, double limit) except -2 nogil:
        """Pass kinks while the cost falls. Return the row that ends the move, or -1."""
        cdef Py_ssize_t i, first, row, variable, count = 0
        cdef double speed, soonest, gain = move.gain
        arrival_times(
            &self.times[0], &self.values[0], &self.floors[0], &self.ceilings[0],
            &self.table[move.column, 0], move.direction, STILL, self.n_rows,
        )
        for row in range(self.n_rows):
            self.ahead[count], self.line[count] = row, self.times[row]
            count += self.times[row] < limit
        while count:
            first, soonest = 0, self.line[0]
            for i in range(1, count):
                if self.line[i] < soonest:
                    first, soonest = i, self.line[i]
            row, count = self.ahead[first], count - 1
            self.ahead[first], self.line[first] = self.ahead[count], self.line[count]

            variable = self.basic[row]
            speed = move.direction * self.table[move.column, row]
            gain -= fabs(speed) * (self.above[variable] - self.below[variable])
            if gain <= LEVEL or self.below[variable] == self.above[variable]:
                return row
            if count == 0 and limit == INFINITY:
                return row
            self.take_side(row, speed > 0)
        return -1

    cdef int take_side(self, Py_ssize_t row, bint positive) except -1 nogil:
        """Put a follower on one side of its kink, if it has one."""
        cdef Py_ssize_t variable = self.basic[row]
        cdef bint kinked = self.below[variable] != self.above[variable]
        self.floors[row] = 0 if kinked and positive else self.lower[variable]
        self.ceilings[row] = 0 if kinked and not positive else self.upper[variable]
        return self.set_slope(
            row, self.above[variable] if positive else self.below[variable]
        )

    cdef int set_slope(self, Py_ssize_t row, double slope) except -1 nogil:
        cdef Py_ssize_t column
        cdef double change = slope - self.slopes[row]
        if change != 0:
            self.slopes[row] = slope
            for column in range(self.n_columns):
                self.prices[column] += change * self.table[column, row]
        return 0

    cdef int exchange(self, Py_ssize_t row, Move move) except -1 nogil:
        """Let the row's variable rest where it arrived, and the moved one follow."""
        cdef Py_ssize_t column = move.column
        cdef Py_ssize_t leaving = self.basic[row], entering = self.resting[column]
        cdef bint rose = move.direction * self.table[column, row] > 0
        self.values[row] = self.rests[column]
        self.rests[column] = self.ceilings[row] if rose else self.floors[row]
        self.basic[row], self.place[entering] = entering, row
        self.resting[column], self.place[leaving] = leaving, ~column
        self.set_slope(row, 0)
        self.pivot(row, column)
        return self.take_side(row, move.direction > 0)

    cdef int pivot(self, Py_ssize_t row, Py_ssize_t column) except -1 nogil:
        """Solve the row for the column's variable, and substitute it everywhere."""
        cdef Py_ssize_t i
        cdef double inverse = 1 / self.table[column, row], price = self.prices[column]
        cdef double shift = -self.noise[row] * inverse
        memcpy(&self.line[0], &self.table[column, 0], self.n_rows * sizeof(double))
        memset(&self.table[column, 0], 0, self.n_rows * sizeof(double))
        for i in range(self.n_columns):
            self.factors[i] = -self.table[i, row] * inverse
            self.table[i, row] = 0
        self.factors[column], self.line[row] = inverse, 1
        self.prices[column] = self.noise[row] = 0
        add_outer(
            &self.table[0, 0],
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
