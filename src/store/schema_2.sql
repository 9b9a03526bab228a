-- Each entry into a zone, exit from one, and crossing of a line.
CREATE TABLE passages (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    time_ns INTEGER NOT NULL,
    track INTEGER NOT NULL,
    kind TEXT NOT NULL,               -- enter, leave, cross_in or cross_out
    name TEXT NOT NULL,
    dwell REAL                        -- with leave, the seconds that they stayed
) STRICT;
CREATE INDEX passages_by_time ON passages (run, time_ns);
