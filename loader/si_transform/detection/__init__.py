"""Recognising coordinates in columns, texts and names that do not declare what they hold.

`file`, `migrate plan` and `view create` each read their own kind of table, and all ask this package
what the values mean. It reads no file and no database.
"""
