-- The generated columns that are computed from a column.
SELECT derived.attname FROM pg_attribute source
JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass
    AND (d.refobjid, d.refobjsubid) = (source.attrelid, source.attnum)
JOIN pg_attrdef formula ON d.classid = 'pg_attrdef'::regclass AND d.objid = formula.oid
JOIN pg_attribute derived ON (derived.attrelid, derived.attnum) = (formula.adrelid, formula.adnum)
WHERE source.attrelid = %(relation)s AND source.attname = %(column)s AND derived.attnum <> source.attnum
