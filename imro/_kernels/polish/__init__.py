"""A better dual point than the residual. Read active_set.pyx first."""
