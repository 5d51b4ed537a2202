"""Products for each storage, copies of columns, and factors."""
