"""Converting tables in place.

`run.run(dsn, Options(schemas=("legacy",)))` is the whole of `migrate run`; `plan.plan`,
`undo.undo`, `undo.finish` and `status.status` are the other commands.

A job goes through `targets` (which columns), `inventory` (what depends on them, and what stands
in the way), `prepare`, `backfill`, `clones`, `verify` and `switch`. Each phase reads from the
catalogs and the rows what is left to do, so a job goes on from wherever it was cut off. An undo
is the same phases with another expression.
"""
