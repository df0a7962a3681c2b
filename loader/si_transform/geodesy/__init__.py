"""The mathematics: numbers in, numbers out. Nothing here reads a file or a database."""
