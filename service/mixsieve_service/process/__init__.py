"""What a long-running process needs: settings, logs, signals, and enough open files."""
