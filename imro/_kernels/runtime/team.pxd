from .common cimport Index

ctypedef void (*Job)(void* owner, Index chunk) noexcept nogil

cdef struct Team

cdef Team* found_team(Index workers) noexcept nogil
cdef Index size_of(Team* team) noexcept nogil
cdef void hire(Team* team, Index helpers) noexcept nogil
cdef void dismiss(Team* team) noexcept nogil
cdef void post(Team* team, Job job, void* owner, Index chunks) noexcept nogil
cdef Index claim_first(Team* team) noexcept nogil
cdef void wait_for_helpers(Team* team, Index chunks) noexcept nogil
