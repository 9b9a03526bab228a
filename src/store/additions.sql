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
