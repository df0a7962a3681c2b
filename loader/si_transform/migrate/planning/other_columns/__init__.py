"""Searching columns that are not geometry for coordinates and SRIDs of the source system."""
