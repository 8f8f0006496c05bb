"""The MAP and the posterior, of our models and of users' own."""
