"""`mixsieve serve`: the API, a worker and a store as three supervised processes."""
