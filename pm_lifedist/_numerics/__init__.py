"""Array namespaces and special functions, so that each formula is written once."""
