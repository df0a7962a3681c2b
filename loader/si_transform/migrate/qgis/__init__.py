"""Brings saved QGIS projects in line with the tables that `migrate` has converted.

`files` and `stored` read and write projects, and `project` converts one in memory.
"""
