"""The entry points: public functions that span the layers, and the command line."""
