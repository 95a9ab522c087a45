"""One file for each kind of answer. Each turns a result into a `Reading`."""
