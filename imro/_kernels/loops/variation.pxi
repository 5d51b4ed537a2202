# Total variation, on the line of an image that begins at `start`.

cdef enum:
    RUN = 256  # pixels whose norms are held together


# The differences along one axis, for a run of pixels. Those from `count` on are zero.
cdef struct Differences:
    Index stride
    Index count
    double weight


cdef inline Differences differences_at(const Image* image, Index axis, Index start, Index count) noexcept nogil:
    cdef Index place = start // image.strides[axis] % image.sizes[axis], left = image.sizes[axis] - 1 - place
    return Differences(image.strides[axis], min(count, left) if axis == image.axes - 1 else count * (left > 0),
                       image.weights[axis])


cdef inline Index plane_of(const Image* image, Index axis, Index channel) noexcept nogil:
    return (axis * image.channels + channel) * image.pixels


cdef void primal_line(const Image* image, const double* v, const double* p, double scale, bint clips, Index start,
                      double* x) noexcept nogil:
    """x = v - scale D'p, and perhaps within the bounds."""
    cdef Index count = image.sizes[image.axes - 1], channel, axis, top, stride, i
    cdef const double* field
    cdef const double* source
    cdef double factor
    for channel in range(image.channels):
        top = channel * image.pixels + start
        for axis in range(image.axes):
            field, source = p + plane_of(image, axis, channel) + start, v if axis == 0 else <const double*>x
            factor, stride = scale * image.weights[axis], image.strides[axis]
            for i in range(count):
                x[top + i] = source[top + i] + factor * (field[i] - field[i - stride])
        for i in range(top, top + count if clips and image.lower != NULL else top):
            x[i] = clamp(x[i], image.lower[i], image.upper[i])


cdef inline void ascend(const Image* image, const Sweep* sweep, Index axis, Index start, Index count,
                        double* squares) noexcept nogil:
    cdef Differences run = differences_at(image, axis, start, count)
    cdef double factor = sweep.step * run.weight, value
    cdef const double* x
    cdef double* q
    cdef Index channel, i
    for channel in range(image.channels):
        x, q = sweep.x + channel * image.pixels + start, sweep.q + plane_of(image, axis, channel) + start
        for i in range(run.count):
            value = q[i] + factor * (x[i + run.stride] - x[i])
            q[i], squares[i] = value, squares[i] + value * value


cdef inline void project(const Image* image, const Sweep* sweep, Index first, Index last, Index start, Index count,
                         double* squares) noexcept nogil:
    """The planes of these axes share their norms."""
    cdef double radius = sweep.radius, momentum = sweep.momentum, value
    cdef double* p
    cdef double* q
    cdef Index plane, i
    for i in range(count):
        squares[i] = radius / larger(sqrt(squares[i]), radius)
    for plane in range(first * image.channels, last * image.channels):
        p, q = sweep.p + plane * image.pixels + start, sweep.q + plane * image.pixels + start
        for i in range(count):
            value = q[i] * squares[i]
            q[i], p[i] = value + momentum * (value - p[i]), value


cdef void dual_line(const Image* image, const Sweep* sweep, Index start) noexcept nogil:
    """x must be known on this line and its successors along each axis."""
    cdef Index end = start + image.sizes[image.axes - 1], together = image.axes if image.isotropic else 1
    cdef Index count, group, axis, i
    cdef double squares[RUN]
    cdef double share = sweep.share
    cdef const double* x
    cdef double* mean
    for group in range(image.channels):
        x, mean = sweep.x + group * image.pixels, sweep.mean + group * image.pixels
        for i in range(start, end):
            mean[i] = x[i] if share == 1 else mean[i] + share * (x[i] - mean[i])
    while start < end:
        count = min(<Index>RUN, end - start)
        for group in range(image.axes // together):
            for i in range(count):
                squares[i] = 0
            for axis in range(group, group + together):
                ascend(image, sweep, axis, start, count, squares)
            project(image, sweep, group, group + together, start, count, squares)
        start += RUN


cdef inline double pair(const Image* image, const double* x, const double* p, Index axis, Index start, Index count,
                        double* of_x, double* of_p) noexcept nogil:
    cdef Differences run = differences_at(image, axis, start, count)
    cdef double total = 0, change
    cdef const double* line
    cdef const double* field
    cdef Index channel, i
    for channel in range(image.channels):
        line, field = x + channel * image.pixels + start, p + plane_of(image, axis, channel) + start
        for i in range(run.count):
            change = run.weight * (line[i + run.stride] - line[i])
            total += change * field[i]
            of_x[i], of_p[i] = of_x[i] + change * change, of_p[i] + field[i] * field[i]
    return total


cdef void measure_line(const Image* image, const double* x, const double* p, Index start,
                       Variation* sums) noexcept nogil:
    cdef Index end = start + image.sizes[image.axes - 1], together = image.axes if image.isotropic else 1
    cdef Index count, group, axis, i
    cdef double of_x[RUN]
    cdef double of_p[RUN]
    cdef double norms
    while start < end:
        count = min(<Index>RUN, end - start)
        for group in range(image.axes // together):
            for i in range(count):
                of_x[i] = of_p[i] = 0
            for axis in range(group, group + together):
                sums.paired += pair(image, x, p, axis, start, count, of_x, of_p)
            norms = 0
            for i in range(count):
                norms += sqrt(of_x[i])
            sums.total, sums.largest = sums.total + norms, larger(sums.largest, largest(of_p, count))
        start += RUN


cdef void differences_of_line(const Image* image, const double* x, Index start, double* p) noexcept nogil:
    """Add D x to p."""
    cdef Differences run
    cdef const double* line
    cdef double* field
    cdef Index axis, channel, i
    for axis in range(image.axes):
        run = differences_at(image, axis, start, image.sizes[image.axes - 1])
        for channel in range(image.channels):
            line, field = x + channel * image.pixels + start, p + plane_of(image, axis, channel) + start
            for i in range(run.count):
                field[i] += run.weight * (line[i + run.stride] - line[i])


cdef void compare_line(const Image* image, const Sweep* sweep, Index start, Distances* sums) noexcept nogil:
    """The mean against the sweep's x, which is brought within the bounds."""
    cdef const double* mean = sweep.mean
    cdef const double* v = sweep.v
    cdef const double* lower = image.lower
    cdef const double* upper = image.upper
    cdef double* x = sweep.x
    cdef double apart = 0, pressed = 0, moved = 0, nearest
    cdef Index channel, top, i
    for channel in range(image.channels):
        top = channel * image.pixels + start
        for i in range(top, top + image.sizes[image.axes - 1]):
            nearest = x[i] if lower == NULL else clamp(x[i], lower[i], upper[i])
            apart += (mean[i] - nearest) * (mean[i] - nearest)
            pressed += (mean[i] - nearest) * (nearest - x[i])
            moved += (mean[i] - v[i]) * (mean[i] - v[i])
            x[i] = nearest
    sums[0] = Distances(sums.apart + apart, sums.excess + apart + 2 * pressed, sums.moved + moved)
