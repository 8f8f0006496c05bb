"""Errors, options, files, records and progress, which every other package uses."""
