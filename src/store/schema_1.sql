-- Columns named *_ns are nanoseconds on the run's own clock; *_at are Unix seconds.
-- Positions are metres in the run's fixed frame.

CREATE TABLE runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    started_at INTEGER NOT NULL,
    written_at INTEGER NOT NULL,
    finished INTEGER NOT NULL DEFAULT 0,
    input TEXT,                       -- the recording's path; NULL for the node
    version TEXT NOT NULL,
    config TEXT NOT NULL,             -- every setting in force, as YAML
    frame TEXT NOT NULL,
    lost INTEGER NOT NULL DEFAULT 0   -- rows that could not be written
) STRICT;

CREATE TABLE detectors (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    number INTEGER NOT NULL,
    name TEXT NOT NULL,
    PRIMARY KEY (run, number)
) STRICT, WITHOUT ROWID;

-- Every published instant, with the pose of the target frame.
CREATE TABLE instants (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    time_ns INTEGER NOT NULL,
    x REAL, y REAL, yaw REAL,
    PRIMARY KEY (run, time_ns)
) STRICT, WITHOUT ROWID;

CREATE TABLE tracks (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    id INTEGER NOT NULL,
    uuid TEXT NOT NULL,
    name TEXT,
    first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL,
    PRIMARY KEY (run, id)
) STRICT, WITHOUT ROWID;

-- One track at one instant.
CREATE TABLE observations (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    time_ns INTEGER NOT NULL,
    track INTEGER NOT NULL,
    x REAL, y REAL, vx REAL, vy REAL,
    var_x REAL, cov_xy REAL, var_y REAL,
    existence REAL,
    seen INTEGER NOT NULL,
    PRIMARY KEY (run, time_ns, track)
) STRICT, WITHOUT ROWID;

-- Why tracks began and ended.
CREATE TABLE events (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    time_ns INTEGER NOT NULL,
    track INTEGER NOT NULL,
    kind TEXT NOT NULL,
    reason TEXT NOT NULL
) STRICT;
CREATE INDEX events_by_track ON events (run, track);

-- What the detectors reported. A LiDAR cluster has a size and a number of points.
CREATE TABLE detections (
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    time_ns INTEGER NOT NULL,
    detector INTEGER NOT NULL,
    x REAL, y REAL,
    length REAL, width REAL, height REAL,
    points INTEGER
) STRICT;
CREATE INDEX detections_by_time ON detections (run, time_ns);

CREATE TABLE labels (
    run INTEGER NOT NULL,
    track INTEGER NOT NULL,
    label TEXT NOT NULL,
    note TEXT,
    labelled_at INTEGER NOT NULL,
    PRIMARY KEY (run, track),
    FOREIGN KEY (run, track) REFERENCES tracks ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

-- Where and when somebody was there and had no track.
CREATE TABLE missed (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    x REAL NOT NULL, y REAL NOT NULL, radius REAL NOT NULL,
    from_ns INTEGER NOT NULL,
    to_ns INTEGER NOT NULL,
    note TEXT
) STRICT;

CREATE TABLE cases (
    name TEXT PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,   -- the reference
    input TEXT NOT NULL,
    from_ns INTEGER NOT NULL,
    to_ns INTEGER NOT NULL,
    config TEXT NOT NULL,                   -- its best settings
    hota REAL NOT NULL                      -- what they scored
) STRICT;

-- Either a run against a truth file, or a rerun of a case against this run.
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    made_at INTEGER NOT NULL,
    version TEXT NOT NULL,
    truth TEXT,
    case_name TEXT,
    scores TEXT NOT NULL                    -- JSON, as eval prints it
) STRICT;

CREATE TABLE sweeps (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    started_at INTEGER NOT NULL,
    fingerprint TEXT NOT NULL UNIQUE,       -- of the detections, truth, settings and version
    input TEXT NOT NULL,
    truth TEXT NOT NULL,
    config TEXT NOT NULL,
    best TEXT                               -- the resulting YAML; NULL until it has finished
) STRICT;

CREATE TABLE trials (
    sweep INTEGER NOT NULL REFERENCES sweeps ON DELETE CASCADE,
    changes TEXT NOT NULL,                  -- a YAML map of the settings that were changed
    tuning_hota REAL NOT NULL,
    held_out_hota REAL NOT NULL,
    PRIMARY KEY (sweep, changes)
) STRICT;
