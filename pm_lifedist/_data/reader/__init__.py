"""Reading lifetimes from files, as people really save them."""
