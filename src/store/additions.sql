-- Tables that a store of format 2 gets with its next run. A release that does not know them
-- still reads and writes the file, so they need no new format.

-- The spans of a run for which something is missing.
CREATE TABLE IF NOT EXISTS gaps (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    kind TEXT NOT NULL,               -- unwatched, lost_passages, or lost_rows for all other rows
    from_ns INTEGER NOT NULL,
    to_ns INTEGER NOT NULL,
    lost INTEGER NOT NULL,            -- how many rows
    PRIMARY KEY (run, kind, from_ns)
) STRICT, WITHOUT ROWID;

-- A pass is all the runs that one process recorded without its input starting again.
-- A run that is not listed is the first of its pass.
CREATE TABLE IF NOT EXISTS passes (
    run INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    first_run INTEGER NOT NULL
) STRICT;

-- The side files whose events have been added, so that none is added twice.
CREATE TABLE IF NOT EXISTS recovered (file TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

-- The time that a run covers, which is known without its paths.
CREATE TABLE IF NOT EXISTS spans (
    run INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    node TEXT,                        -- the node's full name; NULL for a replay
    from_ns INTEGER NOT NULL,
    to_ns INTEGER NOT NULL,
    areas TEXT                        -- the names of its zones and lines, as a JSON array, if known
) STRICT;

-- The time that people spent in each square metre. x and y are those of its lowest corner.
CREATE TABLE IF NOT EXISTS heat (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    x INTEGER NOT NULL,
    y INTEGER NOT NULL,
    milliseconds INTEGER NOT NULL,
    PRIMARY KEY (run, x, y)
) STRICT, WITHOUT ROWID;

-- What each node's counts go on from after a restart.
CREATE TABLE IF NOT EXISTS tallies (
    node TEXT PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    tally TEXT NOT NULL               -- JSON: the totals, and when each zone's occupants entered
) STRICT;

-- The runs that have lost their paths, and kept their counts.
CREATE TABLE IF NOT EXISTS pruned (
    run INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    is_purged INTEGER NOT NULL        -- whether the file has been rebuilt since
) STRICT;
