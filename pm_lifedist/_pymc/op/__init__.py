"""The PyMC op that carries a law, and the likelihood of its observed rows."""
