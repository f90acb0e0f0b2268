"""Taking in cycles and signals, and keeping the damage that follows from them."""
