"""Baselines, generators, and the laws that are made from other laws."""
