"""The HTTP routes. They validate, store, enqueue and read; they never fit."""
