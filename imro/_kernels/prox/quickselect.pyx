"""Selection and sorting in place, by key. Keys are never NaN."""

cdef enum:
    SHORT = 12      # insertion sort is fastest up to here
    GROUP = 5       # of the median of medians
    ALLOWANCE = 6   # cheap pivots may visit this many times the entries before safe ones take over


cdef inline void swap(Entry* entries, Index i, Index j) noexcept nogil:
    cdef Entry held = entries[i]
    entries[i] = entries[j]
    entries[j] = held


cdef void insertion_sort(Entry* entries, Index count) noexcept nogil:
    cdef Entry held
    cdef Index i, j
    for i in range(1, count):
        held = entries[i]
        j = i
        while j > 0 and entries[j - 1].key > held.key:
            entries[j] = entries[j - 1]
            j -= 1
        entries[j] = held


cdef inline double median_of_three(const Entry* entries, Index count) noexcept nogil:
    cdef double a = entries[count // 4].key, b = entries[count // 2].key, c = entries[3 * (count // 4)].key
    return max(min(a, b), min(max(a, b), c))


cdef double median_of_medians(Entry* entries, Index count) noexcept nogil:
    """A key with at least three tenths of the entries on either side, in linear time."""
    cdef Index groups = count // GROUP, i
    for i in range(groups):
        insertion_sort(entries + GROUP * i, GROUP)
        swap(entries, i, GROUP * i + GROUP // 2)
    select_within(entries, groups, groups // 2, 0)
    return entries[groups // 2].key


cdef inline Index partition(Entry* entries, Index count, double pivot, bint inclusive) noexcept nogil:
    """Move the keys below the pivot (or equal, if inclusive) to the front, and count them."""
    cdef Index front = 0, i
    cdef bint goes_first
    # Swapping every entry costs less than a branch that cannot be predicted.
    for i in range(count):
        goes_first = entries[i].key <= pivot if inclusive else entries[i].key < pivot
        swap(entries, i, front)
        front += goes_first
    return front


cdef void select_within(Entry* entries, Index count, Index rank, Index allowance) noexcept nogil:
    cdef double pivot
    cdef Index front
    while count > SHORT:
        allowance -= count
        pivot = median_of_three(entries, count) if allowance >= 0 else median_of_medians(entries, count)
        front = partition(entries, count, pivot, False)
        if rank < front:
            count = front
            continue
        if front <= count // 4:
            # Little progress may mean many keys equal to the pivot: set those aside too.
            front += partition(entries + front, count - front, pivot, True)
            if rank < front:
                return
        entries += front
        count -= front
        rank -= front
    insertion_sort(entries, count)


cdef void select(Entry* entries, Index count, Index rank) noexcept nogil:
    """Put the entry of this rank in its sorted place, no larger key before it and no smaller after it.

    Linear in the worst case.
    """
    select_within(entries, count, rank, ALLOWANCE * count)


cdef void sort(Entry* entries, Index count) noexcept nogil:
    """Sort by rising key, in n log n time at worst."""
    cdef Index front
    while count > SHORT:
        front = partition(entries, count, median_of_three(entries, count), False)
        if min(front, count - front) < count // 8 + 1:
            front = count // 2
            select(entries, count, front)
        sort(entries, front)
        entries += front
        count -= front
    insertion_sort(entries, count)
