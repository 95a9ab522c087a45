"""Tells the rows of a table from what stands above, among and below them."""
