"""A PyMC model that the user wrote: its variables and its density."""
