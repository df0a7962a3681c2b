"""A short tour of si-transform in a throw-away database."""
