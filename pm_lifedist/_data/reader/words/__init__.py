"""What the words of a heading or a status mean."""
