"""The ledger of jobs and data sets in Redis. Every change of state is one script in `lua/`."""
