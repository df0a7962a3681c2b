"""Views that show tables in another coordinate system, for GIS clients and old applications."""
