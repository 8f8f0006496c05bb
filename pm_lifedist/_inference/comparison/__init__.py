"""The MLE, the MAP and the posterior, side by side."""
