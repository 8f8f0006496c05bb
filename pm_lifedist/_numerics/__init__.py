"""Namespaces, special functions, kernels, Newton and NUTS. None knows of lifetimes."""
