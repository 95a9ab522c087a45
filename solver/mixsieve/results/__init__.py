"""The public results, with their JSON, text and warnings."""
