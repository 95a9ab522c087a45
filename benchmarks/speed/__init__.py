"""The library's speed against its targets, as ratios to peers in the same run."""
