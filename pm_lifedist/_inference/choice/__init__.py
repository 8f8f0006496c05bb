"""Ranking several laws, recommending one, and averaging them."""
