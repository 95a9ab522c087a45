"""The optimisers and their proofs. They return a solution, never a public result."""
