from .dense_columns cimport GramMatrix
from .matrix cimport Matrix


cdef GramMatrix empty_gram(context, Matrix source)
