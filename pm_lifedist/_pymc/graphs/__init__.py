"""Evaluating the PyTensor graphs of a user's model, which is never changed."""
