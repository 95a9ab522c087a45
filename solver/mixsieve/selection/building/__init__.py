"""Builds finite mixtures of many sizes and shapes, and chooses one."""
