"""Slovenia's official transformation between D48/GK and D96/TM."""

__version__ = "0.1.0"
