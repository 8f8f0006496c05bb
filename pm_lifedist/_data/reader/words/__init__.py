"""The words that the reader knows, and what they make of a heading."""
