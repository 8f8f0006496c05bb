"""The priors of a model: the defaults, and those that users state."""
