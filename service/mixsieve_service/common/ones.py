"""The column of ones that a table need not hold: z-scores' errors, or single trials."""

ONES = "1"
ROLES_OF_ONES = ("se", "trials")
