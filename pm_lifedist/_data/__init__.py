"""Lifetime data: the container, the file reader and the bundled data sets."""
