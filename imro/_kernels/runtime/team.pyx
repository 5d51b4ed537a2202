"""Helper threads that share the chunks of a job with the thread that posts it.

A team lives for one call into the library, so there is no pool for a fork to break. The caller never
waits for a helper that has not claimed a chunk, so a busy machine costs little more than working alone.
Teams make room for each other: while the process runs more of imro's threads than it has cores, helpers leave.

An idle helper offers its core at once, which leaves it almost no time beside a thread that never does. That is
right beside another process, but not beside the threads of BLAS, which only spin. There, teams are firm: their
threads keep their turns.
"""

import os

from libc.stdint cimport int64_t
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t

from .system cimport (
    ThreadStart, allocate, atomic_add, atomic_load, atomic_store, atomic_swap, count_cores, give_way, now, pause,
    release, sleep, spawn,
)

cdef enum:
    SPINS = 64  # between offers of the core to other threads
    FRONT_BITS = 31

cdef double ALERT_SECONDS = 2e-3  # an idle helper naps after this long
cdef double NAP_SECONDS = 2e-4

cdef double TURN_SECONDS = 5e-4     # less than a scheduler grants a new thread, so that few end within a chunk
cdef double FIRM_SECONDS = 0.1      # as long as OpenBLAS spins after a product
cdef double TELLING_SECONDS = 3e-3  # of an absence. Over less, the ticks of the processor clock are too coarse
cdef double OWN_SHARE = 0.75        # of all cores' time: a process that has used more competes only with itself

cdef int64_t at_work = 0     # callers and helpers, in all teams
cdef int64_t firm_until = 0  # in turns


cdef struct Team:
    ThreadStart start
    int64_t unclaimed  # the chunks from `front` (low bits) up to `back` (high bits)
    int64_t finished   # chunks that helpers have completed
    int64_t members    # the last to leave frees the team
    int64_t counted    # of them, in `at_work`
    int64_t dismissed
    int64_t is_hiring  # a new thread must not end while it is being placed on a core
    int64_t room       # for threads at work
    Job job
    void* owner


cdef Index claim(Team* team, bint from_front) noexcept nogil:
    # Caller and helpers work from opposite ends, so each tends to meet the same data, still in its cache.
    cdef int64_t unit = <int64_t>1 << FRONT_BITS, both, front, back
    while True:
        both = atomic_load(&team.unclaimed)
        front, back = both % unit, both // unit
        if front >= back:
            return -1
        if atomic_swap(&team.unclaimed, both, both + 1 if from_front else both - unit):
            return front if from_front else back - 1


def cores():
    """That this process may run on."""
    return max(count_cores(), 1)


def _forget_threads():
    atomic_store(&at_work, 0)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


cdef void join(Team* team) noexcept nogil:
    atomic_add(&team.members, 1)
    atomic_add(&team.counted, 1)
    atomic_add(&at_work, 1)


cdef bint uncount(Team* team) noexcept nogil:
    """One member, unless none counts any more."""
    if atomic_add(&team.counted, -1) < 0:
        return False
    atomic_add(&at_work, -1)
    return True


cdef void leave(Team* team) noexcept nogil:
    uncount(team)
    if atomic_add(&team.members, -1) == 0:
        release(team)


cdef bint is_firm() noexcept nogil:
    return now() < TURN_SECONDS * atomic_load(&firm_until)


cdef double end_turn(Team* team) noexcept nogil:
    """Offer the core, note who takes it, and return for how long. On Windows, `clock` never shows two cores."""
    cdef double began = now()
    cdef clock_t used = clock()
    give_way()
    cdef double away = now() - began
    cdef bint is_own
    if away > TELLING_SECONDS:
        is_own = <double>clock() - used > OWN_SHARE * team.room * away * CLOCKS_PER_SEC
        atomic_store(&firm_until, <int64_t>((began + FIRM_SECONDS) / TURN_SECONDS) if is_own else 0)
    return away


cdef void serve(void* shared) noexcept nogil:
    cdef Team* team = <Team*>shared
    cdef double last_busy = now(), turn_began = last_busy, away
    cdef Index chunk, spins = 0
    while not atomic_load(&team.dismissed) and (
            atomic_load(&at_work) <= team.room or atomic_load(&team.is_hiring)):
        chunk = claim(team, False)
        if chunk >= 0:
            team.job(team.owner, chunk)
            atomic_add(&team.finished, 1)
            last_busy = now()
            continue
        spins += 1
        if spins % SPINS:
            pause()
        elif now() - last_busy > ALERT_SECONDS:
            sleep(NAP_SECONDS)
        elif not is_firm() or now() - turn_began > TURN_SECONDS:
            away = end_turn(team)
            last_busy, turn_began = last_busy + away * is_firm(), now()
    leave(team)


cdef Team* found_team(Index workers) noexcept nogil:
    """With the caller as its only member. NULL if there is no memory for that."""
    cdef Team* team = <Team*>allocate(sizeof(Team))
    if team == NULL:
        return NULL
    team.start.body = serve
    team.unclaimed = team.dismissed = team.is_hiring = team.members = team.counted = 0
    team.room = max(workers, count_cores())
    join(team)
    return team


cdef Index size_of(Team* team) noexcept nogil:
    return atomic_load(&team.members)


cdef void hire(Team* team, Index helpers) noexcept nogil:
    """Start up to so many more threads."""
    atomic_store(&team.is_hiring, 1)
    for _ in range(min(helpers, team.room - atomic_load(&at_work))):
        join(team)
        if not spawn(&team.start):
            leave(team)
    atomic_store(&team.is_hiring, 0)


cdef void dismiss(Team* team) noexcept nogil:
    """A helper may wait long for the turn in which it leaves. Unless the machine is busy, others may start."""
    atomic_store(&team.dismissed, 1)
    while is_firm() and uncount(team):
        pass
    leave(team)


cdef void post(Team* team, Job job, void* owner, Index chunks) noexcept nogil:
    team.job = job
    team.owner = owner
    team.finished = 0
    atomic_store(&team.unclaimed, <int64_t>chunks << FRONT_BITS)


cdef Index claim_first(Team* team) noexcept nogil:
    """The caller's next chunk, or -1 when all are taken."""
    return claim(team, True)


cdef void wait_for_helpers(Team* team, Index chunks) noexcept nogil:
    """Return once the helpers have finished `chunks` chunks. A caller may share its core with BLAS too."""
    cdef Index spins = 0
    while atomic_load(&team.finished) < chunks:
        spins += 1
        if spins % SPINS:
            pause()
        elif not is_firm():
            give_way()
