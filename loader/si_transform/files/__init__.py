"""Transforming users' files: `batch` finds and runs them, and each format has a module."""
