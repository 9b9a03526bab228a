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

-- The class that detectors gave a track most often, and the mean score of those detections.
ALTER TABLE tracks ADD class TEXT NOT NULL DEFAULT 'person';
ALTER TABLE tracks ADD class_score REAL;
-- The mean size of its LiDAR clusters.
ALTER TABLE tracks ADD length REAL;
ALTER TABLE tracks ADD width REAL;
ALTER TABLE tracks ADD height REAL;
-- In m/s, over the instants at which it was seen.
ALTER TABLE tracks ADD speed_mean REAL;
ALTER TABLE tracks ADD speed_p50 REAL;
ALTER TABLE tracks ADD speed_p85 REAL;
ALTER TABLE tracks ADD speed_p95 REAL;
ALTER TABLE tracks ADD speed_max REAL;

-- A track can have one label for the whole of it, and one for each time span.
CREATE TABLE labels_1 AS SELECT * FROM labels;
DROP TABLE labels;
CREATE TABLE labels (
    run INTEGER NOT NULL,
    track INTEGER NOT NULL,
    label TEXT NOT NULL,
    note TEXT,
    labelled_at INTEGER NOT NULL,
    from_ns INTEGER,                  -- NULL for the track's own start
    to_ns INTEGER,                    -- NULL for its own end
    author TEXT,
    confidence REAL,                  -- from 0 to 1
    split INTEGER NOT NULL DEFAULT 0, -- its person also has other tracks
    merge INTEGER NOT NULL DEFAULT 0, -- it follows more than one person
    linked TEXT NOT NULL DEFAULT '[]', -- the other tracks concerned, as a JSON array of ids
    FOREIGN KEY (run, track) REFERENCES tracks ON DELETE CASCADE
) STRICT;
CREATE UNIQUE INDEX labels_by_span ON labels (run, track, ifnull(from_ns, ''), ifnull(to_ns, ''));
INSERT INTO labels (run, track, label, note, labelled_at) SELECT * FROM labels_1;
DROP TABLE labels_1;
