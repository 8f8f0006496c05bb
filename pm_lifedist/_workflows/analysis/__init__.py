"""Choosing among laws: the answer and its warnings."""
