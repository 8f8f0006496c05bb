"""NUTS on a density."""
