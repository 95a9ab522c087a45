"""A package, so that `python -m tests.…` finds these and not those of some installed wheel."""
