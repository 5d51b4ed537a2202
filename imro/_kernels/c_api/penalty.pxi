# A workspace's weights, bounds and groups: checked, and laid out for the kernels.

cdef inline double given(const double* values, Index j, double default) noexcept nogil:
    return default if values == NULL else values[j]


cdef inline bint leaves_a_value(double low, double high) noexcept nogil:
    return low <= high and low < INFINITY and high > -INFINITY


@cython.final
@cython.internal
cdef class OwnedTerms(Component):
    cdef Terms terms
    cdef Index parts      # of a coefficient
    cdef double* numbers  # weights, lower bounds and upper bounds
    cdef Index* layout    # the starts of the groups, and their members

    cdef int check(self, const double* weights, const double* lower, const double* upper) noexcept nogil:
        cdef bint is_bounded = lower != NULL or upper != NULL
        cdef double weight, low, high
        cdef Index block, j
        if is_bounded and self.parts == 2:
            return c.IMRO_ERROR_BOUNDS
        for block in range(self.terms.n_blocks if is_bounded or weights != NULL else 0):
            if not given(weights, block, 1) >= 0:
                return c.IMRO_ERROR_PENALTY
        for j in range(self.terms.n if is_bounded else 0):
            low, high = given(lower, j, -INFINITY), given(upper, j, INFINITY)
            if self.terms.blocked and not ((low == 0 or low == -INFINITY) and (high == 0 or high == INFINITY)):
                return c.IMRO_ERROR_BOUNDS
            weight = 1 if self.terms.blocked else given(weights, j, 1)
            if not leaves_a_value(low, high) or (weight == INFINITY and not low <= 0 <= high):
                return c.IMRO_ERROR_BOUNDS
        return c.IMRO_OK

    cdef int set_numbers(self, const double* weights, const double* lower, const double* upper) noexcept nogil:
        cdef Index n = self.terms.n, j
        cdef bint is_plain = weights == NULL and lower == NULL and upper == NULL and not self.terms.blocked
        cdef int error = self.check(weights, lower, upper)
        if error or not (is_plain or self.reserve(&self.numbers, 3.0 * n)):
            return error or c.IMRO_ERROR_MEMORY
        self.terms.weights, self.terms.lower, self.terms.upper = NULL if is_plain else self.numbers, NULL, NULL
        for j in range(0 if is_plain else n):
            self.numbers[j] = given(weights, j, 1) if j < self.terms.n_blocks else 1
            self.numbers[n + j], self.numbers[2 * n + j] = given(lower, j, -INFINITY), given(upper, j, INFINITY)
            if self.numbers[n + j] > -INFINITY or self.numbers[2 * n + j] < INFINITY:
                self.terms.lower, self.terms.upper = self.numbers + n, self.numbers + 2 * n
        return c.IMRO_OK

    cdef int set_groups(self, Index n, const c.imro_int64* groups, Index count) noexcept nogil:
        """Of n real coordinates. After an error, there are no groups. The numbers are reset in any case."""
        cdef int error = c.IMRO_OK
        self.terms = Terms(n, n // self.parts, self.parts == 2, NULL, NULL, NULL, NULL, NULL)
        if groups != NULL:
            error = self.sort_members(groups, count) if 1 <= count <= self.terms.n_blocks else c.IMRO_ERROR_GROUPS
        return self.set_numbers(NULL, NULL, NULL) or error

    cdef int sort_members(self, const c.imro_int64* groups, Index count) noexcept nogil:
        cdef Index n = self.terms.n, group, j
        if not (self.reserve(&self.layout, count + 1.0 + n) and self.reserve(&self.numbers, 3.0 * n)):
            return c.IMRO_ERROR_MEMORY
        cdef Index* starts = self.layout
        memset(starts, 0, (count + 1) * sizeof(Index))
        for j in range(n):
            if not 0 <= groups[j // self.parts] < count:
                return c.IMRO_ERROR_GROUPS
            starts[groups[j // self.parts]] += 1
        for group in range(count):
            if starts[group] == 0:
                return c.IMRO_ERROR_GROUPS
            starts[group] += starts[group - 1] if group else 0
        starts[count] = n
        for j in range(n - 1, -1, -1):
            group = groups[j // self.parts]
            starts[group] -= 1
            self.layout[count + 1 + starts[group]] = j
        self.terms = Terms(n, count, True, NULL, NULL, NULL, starts, self.layout + count + 1)
        return c.IMRO_OK
