"""Estimates and posteriors, in layers from the search for an optimum to the choice of a law."""
