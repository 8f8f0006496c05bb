"""Our laws in PyMC, and PyMC's distributions as laws."""
