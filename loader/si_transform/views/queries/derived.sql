-- Each generated column, with each column that it is computed from.
SELECT derived.attname, source.attname FROM pg_attrdef formula
JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = formula.oid
    AND d.refclassid = 'pg_class'::regclass AND d.refobjid = adrelid AND d.refobjsubid <> adnum
JOIN pg_attribute derived ON (derived.attrelid, derived.attnum) = (adrelid, adnum)
JOIN pg_attribute source ON (source.attrelid, source.attnum) = (adrelid, d.refobjsubid)
WHERE adrelid = %(relation)s
ORDER BY derived.attnum, source.attnum
