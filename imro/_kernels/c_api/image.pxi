# The description of an image. It may grow, as the options may.

cdef double IMAGE_TOL = 1e-4


cdef int default_image(c.imro_image* image, size_t size) noexcept nogil:
    if image == NULL:
        return c.IMRO_ERROR_NULL
    if size != sizeof(c.imro_image):
        return c.IMRO_ERROR_SIZE
    memset(image, 0, size)
    image.size, image.isotropic, image.channels = size, True, 1
    image.spacing[0] = image.spacing[1] = image.spacing[2] = 1
    return c.IMRO_OK


cdef int read_image(const c.imro_image* image, Index n, Index parts, Picture* picture) noexcept nogil:
    """For an x of n real coordinates."""
    cdef Index left = n // parts, axis, j
    if not (image.size == sizeof(c.imro_image) and 1 <= image.axes <= 3 and 0 <= image.channel_axis <= image.axes):
        return c.IMRO_ERROR_IMAGE
    for axis in range(image.axes):
        if not (image.shape[axis] >= 1 and left % image.shape[axis] == 0 and 0 < image.spacing[axis] < INFINITY):
            return c.IMRO_ERROR_IMAGE
        picture.sizes[axis], picture.weights[axis] = image.shape[axis], 1 / image.spacing[axis]
        left //= image.shape[axis]
    if left != image.channels:
        return c.IMRO_ERROR_IMAGE
    for j in range(0 if image.lower == NULL and image.upper == NULL else n):
        if parts == 2 or not leaves_a_value(given(image.lower, j, -INFINITY), given(image.upper, j, INFINITY)):
            return c.IMRO_ERROR_BOUNDS
    picture.axes, picture.colours, picture.channel_axis = image.axes, image.channels, image.channel_axis
    picture.parts, picture.isotropic = parts, image.isotropic != 0
    picture.lower, picture.upper = image.lower, image.upper
    return c.IMRO_OK
