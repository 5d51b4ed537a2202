# Total variation, on the line of an image that begins at `start`.

cdef enum:
    RUN = 256  # pixels whose norms are held together


cdef struct OnePixel:
    double v

cdef struct SeveralPixels:
    Vector v

ctypedef fused lanes:
    OnePixel
    SeveralPixels


# A sweep on one line. A stride is 0 where the image ends.
cdef struct Ascent:
    const double* x
    double* p
    double* q
    Index pixels, axis_stride
    Index strides[3]
    double factors[3]
    double radius, momentum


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
    return axis * image.axis_stride + channel * image.pixels


cdef void primal_line(const Image* image, const double* v, const double* p, double scale, bint clips, Index start,
                      double* x) noexcept nogil:
    """x = v - scale D'p, and perhaps within the bounds."""
    cdef Index count = image.sizes[image.axes - 1], last = image.axes - 1, plane = plane_of(image, 1, 0)
    cdef Index slow = image.strides[0], middle = image.strides[max(last - 1, 0)], channel, top, i
    cdef double across = scale * image.weights[last], down = scale * image.weights[0]
    cdef double between = scale * image.weights[max(last - 1, 0)]
    cdef const double* quick = p + last * plane
    for channel in range(image.channels):
        top = channel * image.pixels + start
        if last == 0:
            for i in range(top, top + count):
                x[i] = v[i] + across * (quick[i] - quick[i - 1])
        elif last == 1:
            for i in range(top, top + count):
                x[i] = v[i] + across * (quick[i] - quick[i - 1]) + down * (p[i] - p[i - slow])
        else:
            for i in range(top, top + count):
                x[i] = v[i] + across * (quick[i] - quick[i - 1]) + down * (p[i] - p[i - slow]) + between * (
                    p[plane + i] - p[plane + i - middle])
        for i in range(top, top + count if clips and image.lower != NULL else top):
            x[i] = clamp(x[i], image.lower[i], image.upper[i])


cdef inline void ascend(const Ascent* job, Index axes, Index channels, Index first, lanes* squares) noexcept nogil:
    """On as many pixels as `squares` holds, along axes that share their norms."""
    cdef lanes value, old
    cdef const double* x
    cdef Index axis, channel, place, i
    memset(squares, 0, sizeof(lanes))
    for axis in range(axes):
        for channel in range(channels):
            place = first + channel * job.pixels
            x, place = job.x + place, place + axis * job.axis_stride
            value.v = (<const lanes*>(x + job.strides[axis])).v - (<const lanes*>x).v
            value.v = (<lanes*>(job.q + place)).v + job.factors[axis] * value.v
            (<lanes*>(job.q + place)).v = value.v
            squares.v += value.v * value.v
    for i in range(1 if lanes is OnePixel else <Index>VECTOR):
        (<double*>squares)[i] = job.radius / larger(sqrt((<double*>squares)[i]), job.radius)
    for axis in range(axes):
        for channel in range(channels):
            place = first + channel * job.pixels + axis * job.axis_stride
            value.v = (<lanes*>(job.q + place)).v * squares.v
            old.v = (<lanes*>(job.p + place)).v
            (<lanes*>(job.p + place)).v = value.v
            (<lanes*>(job.q + place)).v = value.v + job.momentum * (value.v - old.v)


cdef inline void ascend_line(Ascent job, Index axes, Index channels, Index width, bint is_across) noexcept nogil:
    """With `is_across`, the last of the axes runs along the line, and so has no difference at its end."""
    cdef Index batches = (width - 1) // VECTOR, i
    cdef SeveralPixels several
    cdef OnePixel one
    for i in range(batches):
        ascend(&job, axes, channels, i * VECTOR, &several)
    for i in range(batches * VECTOR, width):
        if is_across and i == width - 1:
            job.strides[axes - 1] = 0
        ascend(&job, axes, channels, i, &one)


cdef void dual_line(const Image* image, const Sweep* sweep, Index start) noexcept nogil:
    """x must be known on this line and its successors along each axis."""
    cdef Index width = image.sizes[image.axes - 1], together = image.axes if image.isotropic else 1, group, axis, i
    cdef double share = sweep.share
    cdef const double* x
    cdef double* mean
    cdef Ascent job
    for group in range(image.channels):
        x, mean = sweep.x + group * image.pixels + start, sweep.mean + group * image.pixels + start
        for i in range(width):
            mean[i] = x[i] if share == 1 else mean[i] + share * (x[i] - mean[i])
    job.x, job.pixels, job.radius, job.momentum = sweep.x + start, image.pixels, sweep.radius, sweep.momentum
    job.axis_stride = image.axis_stride
    for group in range(image.axes // together):
        job.p, job.q = sweep.p + plane_of(image, group, 0) + start, sweep.q + plane_of(image, group, 0) + start
        for axis in range(together):
            job.factors[axis] = sweep.step * image.weights[group + axis]
            job.strides[axis] = image.strides[group + axis] * (differences_at(image, group + axis, start, 1).count)
        # The same call, but the compiler unrolls the usual ones.
        if together == 2 and image.channels == 1:
            ascend_line(job, 2, 1, width, True)
        elif together == 2 and image.channels == 2:
            ascend_line(job, 2, 2, width, True)
        elif together == 2 and image.channels == 3:
            ascend_line(job, 2, 3, width, True)
        elif together == 3 and image.channels == 1:
            ascend_line(job, 3, 1, width, True)
        elif together == 1 and image.channels == 1:
            ascend_line(job, 1, 1, width, group == image.axes - 1)
        else:
            ascend_line(job, together, image.channels, width, group + together == image.axes)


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
