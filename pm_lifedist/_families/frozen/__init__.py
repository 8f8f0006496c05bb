"""A law at fixed parameters, and its properties."""
