"""Loops in machine code. Importing them takes half a second, so small fits never do."""
