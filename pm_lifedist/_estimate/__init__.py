"""Objectives, the optimiser, fits, their intervals and their ranking."""
