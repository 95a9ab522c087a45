"""What every layer needs: arrays, checks of options, budgets, threads, and where atoms live."""
