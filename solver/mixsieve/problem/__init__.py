"""What is asked: options and supports, and everything that is refused before a fit starts."""
