"""What all parts of the service share: limits, errors, and the handling of users' text."""
