"""Posteriors as netCDF files."""
