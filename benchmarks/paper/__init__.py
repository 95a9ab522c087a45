"""The experiments of the paper by Pilla, Bartolucci and Lindsay, beside its printed values."""
