"""The plots of a clustering: its rows, its profiles, and the models that were compared."""
