"""Connecting to PostgreSQL, and installing si-transform in it."""
