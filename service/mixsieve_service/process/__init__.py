"""What a long-running process needs: settings, logs, signals, and the size of its machine."""
