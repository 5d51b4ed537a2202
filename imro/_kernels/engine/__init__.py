"""The default method. Read driver.pyx first."""
