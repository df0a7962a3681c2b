"""The limits by which coordinates are recognised. Distances are in metres."""

# Two spellings of one point differ by no more than this, even if both are rounded to whole metres.
SAME_POINT = 3.0

# Half the distance between D48/GK and D96/TM. A point that is further from a geometry could be as
# close to the same geometry in the other system.
NEAR = 300.0

# A label, a station or the other end of a line is seldom further from its row's own point.
AROUND = 5_000.0

# A statement holds for a whole column if more than this share of its values agree.
MAJORITY = 0.5

# Closeness counts as evidence only if unrelated numbers would show it less often than this. A table
# can have hundreds of pairs of columns, and each of them has this chance of a false alarm.
MAX_CHANCE = 1e-4

# In fewer rows, a neighbouring point may lie by accident where the row's own point will move to.
MIN_ROWS = 3

# The number of values of each column that are compared with other columns and with geometry.
SAMPLE_ROWS = 500

# Every possible easting is tried with every possible northing, so their number needs a limit.
MAX_COLUMNS_PER_AXIS = 50

# The number of characters between two coordinates in running text, as in "462000 m, X=101000".
MAX_GAP = 8

# The same in JSON or XML, where the key or the tag of the second coordinate stands between them.
MAX_LABELLED_GAP = 40
