"""Columns that a table need not hold, since their names say what is in them."""

# Ones: z-scores' errors, or single trials.
ONES = "1"
ROLES_OF_ONES = ("se", "trials")
# Before the name of an event column in which 1 means censored.
NOT = "not "
