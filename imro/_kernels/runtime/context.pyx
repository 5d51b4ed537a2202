"""What the components of one solver share: limits, the outcome, threads and memory.

Kernels raise nothing. A failure is recorded on the Context, and every loop ends when it sees it there.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memcpy

from .common cimport larger
from .costs cimport HIRING_WORK, LARGEST_CHUNK, SMALLEST_CHUNK
from .system cimport GROWTH, allocate, atomic_load, expect_again, now, release
from .team cimport claim_first, dismiss, found_team, hire, post, size_of, wait_for_helpers

cdef double SIGNAL_INTERVAL = 0.05  # seconds
cdef Index CHUNKS_PER_WORKER = 4


cdef class Context:
    cdef void begin(self, int64_t max_iter, double max_time) noexcept nogil:
        self.outcome, self.n_iter, self.n_products, self.max_iter = RUNNING, 0, 0, max_iter
        self.started = now()
        self.deadline = self.started + max_time
        if self.next_signal_check == 0:
            self.next_signal_check = self.started + SIGNAL_INTERVAL

    cdef void resume(self, int64_t max_iter) noexcept nogil:
        """For a further solve within one call. The clock, the count of products and any failure remain."""
        self.end_with(RUNNING)
        self.n_iter, self.max_iter = 0, max_iter

    cdef void end_with(self, Outcome outcome) noexcept nogil:
        """In place of any earlier outcome but a failure."""
        if not self.failed():
            self.outcome = outcome

    cdef void end(self) noexcept nogil:
        if self.team != NULL:
            dismiss(self.team)
        self.team = NULL
        self.shareable_work = 0
        expect_again(self.reserved_bytes)

    cdef bint finds_help(self, Index chunks, double work) noexcept nogil:
        """For a job. The team grows by one member for each HIRING_WORK that could have been shared."""
        cdef Index wanted = min(chunks, self.workers)
        if wanted == 1 and (self.workers > 1 or work < HIRING_WORK):
            return False
        self.shareable_work += work
        if self.shareable_work >= HIRING_WORK:
            # Even a caller that works alone has a team, so that others count it.
            self.team = found_team(self.workers) if self.team == NULL else self.team
            if self.team != NULL:
                hire(self.team, min(wanted - size_of(self.team), <Index>(self.shareable_work / HIRING_WORK)))
            self.shareable_work = 0
        return self.team != NULL and size_of(self.team) > 1

    cdef void share(self, Job job, void* owner, Index chunks, double work) noexcept nogil:
        """Do the job for every chunk. After a failure, chunks may be left undone."""
        cdef Index chunk, own = 0
        cdef bint shared = work >= 2 * SMALLEST_CHUNK and self.finds_help(chunks, work)
        if shared:
            post(self.team, job, owner, chunks)
        while own < chunks:
            chunk = claim_first(self.team) if shared else own
            if chunk < 0:
                wait_for_helpers(self.team, chunks - own)
                return
            if not self.failed():
                job(owner, chunk)
            own += 1
            if work >= HIRING_WORK:
                self.poll()

    cdef void halt(self, Outcome outcome) noexcept nogil:
        """Record the first reason to stop; a failure overrides any other."""
        if self.outcome == RUNNING or (outcome < 0 and not self.failed()):
            self.outcome = outcome

    cdef void fail_with(self, error) noexcept:
        """The bindings raise this exception once the kernels have returned."""
        self.error = error
        self.halt(INTERRUPTED)

    cdef bint failed(self) noexcept nogil:
        return self.outcome < 0

    cdef void poll(self) noexcept nogil:
        cdef double time = now()
        if time >= self.deadline:
            self.halt(MAX_TIME)
        if atomic_load(&self.cancelled):
            self.halt(INTERRUPTED)
        if self.checks_signals and time >= self.next_signal_check and not self.failed():
            self.next_signal_check = time + SIGNAL_INTERVAL
            self.check_signals()

    cdef bint must_stop(self) noexcept nogil:
        if self.n_iter >= self.max_iter:
            self.halt(MAX_ITER)
        self.poll()
        return self.outcome != RUNNING

    cdef void check_signals(self) noexcept with gil:
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            self.fail_with(error)


cdef void work_for(void* component, Index chunk) noexcept nogil:
    (<Component>component).work_on(chunk)


cdef class Component:
    """A piece of a solver. It owns its buffers, and can spread a job over the context's threads."""

    def __cinit__(self, Context context not None, *others):
        self.context = context

    def __dealloc__(self):
        cdef int i
        for i in range(self.n_buffers):
            release(self.buffers[i])

    cdef bint reserve(self, void* pointer, double count, size_t itemsize=8, Index kept=0) noexcept nogil:
        """Make the buffer at *pointer hold `count` items, preserving the first `kept`. False if it cannot."""
        cdef void** buffer = <void**>pointer
        cdef double size = larger(count, 1) * itemsize
        cdef void* grown = NULL
        cdef int i = 0
        while i < self.n_buffers and self.buffers[i] != buffer[0]:
            i += 1
        if i < self.n_buffers:
            if size <= self.capacities[i]:
                return True
            size = larger(size, GROWTH * self.capacities[i])
        if size < <double>PY_SSIZE_T_MAX and i < MAX_BUFFERS:
            grown = allocate(<size_t>size)
        if grown == NULL:
            self.context.missing_bytes = size
            self.context.halt(NO_MEMORY)
            return False
        if kept:
            memcpy(grown, buffer[0], kept * itemsize)
        release(buffer[0])
        buffer[0] = self.buffers[i] = grown
        self.capacities[i] = size
        self.context.reserved_bytes += size
        self.n_buffers = max(self.n_buffers, i + 1)
        return True

    cdef void discard(self, void* pointer) noexcept nogil:
        cdef void** buffer = <void**>pointer
        cdef int i
        for i in range(self.n_buffers):
            if self.buffers[i] == buffer[0]:
                self.n_buffers -= 1
                self.buffers[i] = self.buffers[self.n_buffers]
                self.capacities[i] = self.capacities[self.n_buffers]
                break
        release(buffer[0])
        buffer[0] = NULL

    cdef Index chunks_for(self, double work, Index most) noexcept nogil:
        """How to cut a job. Timing plays no part, so sums are added in the same order every time."""
        cdef Index chunks = 1 + <Index>(work / LARGEST_CHUNK)
        if self.context.workers > 1:
            chunks = max(chunks, min(<Index>(work / SMALLEST_CHUNK), CHUNKS_PER_WORKER * self.context.workers))
        chunks = min(chunks, most)
        if chunks > self.context.workers:
            chunks -= chunks % self.context.workers
        return max(chunks, 1)

    cdef void share(self, Index chunks, double work) noexcept nogil:
        """With `work_on` as the job."""
        self.context.share(work_for, <void*>self, chunks, work)

    cdef void work_on(self, Index chunk) noexcept nogil:
        pass
