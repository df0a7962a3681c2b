"""Carrying out a job. `pipeline` lists the phases, and each other module is one of them.

Each phase reads from the database what is left to do, so a job goes on from wherever it was cut
off. An undo has the same phases, with another expression for the converted columns.
"""
