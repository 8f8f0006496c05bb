"""Answers, simulation and checks, from draws of a law."""
