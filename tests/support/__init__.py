"""Real stacks and requests, for the tests, the chaos run and the service's benchmark."""
