# The passes over a tall table that make a band of it. _bands.py has the method.
#
# Falling *edges* cut the losses into *lots*: lot i lies between edges i − 1 and i.


def find_lots(const double[::1] losses, const double[::1] edges):
    """Return each period's lot, which is the number of edges above its loss."""
    cdef Py_ssize_t period, edge
    found = np.zeros(losses.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] lots = found
    cdef Py_ssize_t lot
    with nogil:
        for period in range(losses.shape[0]):
            lot = 0
            for edge in range(edges.shape[0]):  # They are few, so no search pays.
                lot += edges[edge] > losses[period]
            lots[period] = lot
    return found


def find_margins(const double[::1] losses, edges, const Py_ssize_t[::1] lots):
    """Return how far each period's loss lies inside the edges of its lot."""
    cdef const double[::1] ends = np.concatenate([[INFINITY], edges, [-INFINITY]])
    cdef Py_ssize_t period, lot
    found = np.empty(losses.shape[0])
    cdef double[::1] margins = found
    cdef double loss
    with nogil:
        for period in range(losses.shape[0]):
            lot, loss = lots[period], losses[period]
            margins[period] = min(ends[lot] - loss, loss - ends[lot + 1])
    return found


def number_rows(
    const Py_ssize_t[::1] lots, const unsigned char[::1] is_single, Py_ssize_t n_lots
):
    """Give a row to each single period, and one to the rest of each lot.

    Returns each period's row, and the number of rows.
    """
    cdef Py_ssize_t period, lot, n_rows = 0
    cdef Py_ssize_t[::1] row_of_lot = np.full(n_lots, -1, dtype=np.intp)
    found = np.empty(lots.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] rows = found
    with nogil:
        for period in range(lots.shape[0]):
            lot = lots[period]
            if is_single[period]:
                rows[period] = n_rows
                n_rows += 1
            else:
                if row_of_lot[lot] < 0:
                    row_of_lot[lot] = n_rows
                    n_rows += 1
                rows[period] = row_of_lot[lot]
    return found, n_rows


def sum_groups(
    const double[:, :] slopes,
    const double[:] offsets,
    const double[:] counts,
    const Py_ssize_t[::1] groups,
    Py_ssize_t n_groups,
):
    """Add up the slopes, the offsets and the counts of each group of periods."""
    cdef Py_ssize_t period, segment, group, n_segments = slopes.shape[0]
    cdef double count
    found = np.zeros((n_groups, n_segments + 2))
    cdef double[:, ::1] sums = found
    with nogil:
        for period in range(slopes.shape[1]):
            group, count = groups[period], counts[period]
            for segment in range(n_segments):
                sums[group, segment] += count * slopes[segment, period]
            sums[group, n_segments] += count * offsets[period]
            sums[group, n_segments + 1] += count
    return found[:, :n_segments], found[:, n_segments], found[:, n_segments + 1]
