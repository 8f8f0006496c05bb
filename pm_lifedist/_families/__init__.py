"""Baselines, generators, the catalogue, frozen laws and the PyMC binding."""
