"""Model versions: their files, their checks, and their place in the database."""
