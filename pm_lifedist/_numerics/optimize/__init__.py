"""Batched Newton descent, free or on a constraint."""
