"""The posterior of a PyMC model that the user wrote."""
