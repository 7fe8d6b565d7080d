-- Format version 1. Records are JSON; the other columns are copies from them, to search by.

CREATE TABLE lots (
    id TEXT PRIMARY KEY,
    -- Its time in ms, which orders the work of several stations; but after every lot that its own
    -- station knew of, so that a clock which was set back cannot reorder them.
    sequence INTEGER NOT NULL,
    simulated INTEGER NOT NULL,
    record TEXT NOT NULL
) STRICT;

CREATE TABLE attempts (
    id TEXT PRIMARY KEY,
    purpose TEXT NOT NULL,
    batch TEXT NOT NULL,
    -- Likewise, within the batch.
    sequence INTEGER NOT NULL,
    -- Of two copies, the one that was saved more often is the later.
    revision INTEGER NOT NULL,
    unit TEXT,
    rig TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    started_ms INTEGER NOT NULL,
    summary TEXT NOT NULL
) STRICT;

CREATE INDEX attempts_of_batch ON attempts (batch, sequence);
CREATE INDEX attempts_of_unit ON attempts (unit);
CREATE INDEX attempts_of_rig ON attempts (purpose, rig, started_ms);

-- Apart from the summaries, so that counting a lot does not read them.
CREATE TABLE records (
    id TEXT PRIMARY KEY,
    record TEXT NOT NULL
) STRICT;

CREATE TABLE pictures (
    sha256 TEXT PRIMARY KEY,
    png BLOB NOT NULL
) STRICT;

CREATE TABLE soak_entries (
    attempt TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    entry TEXT NOT NULL,
    PRIMARY KEY (attempt, sequence)
) STRICT;

CREATE TRIGGER simulated_and_real_never_mix BEFORE INSERT ON attempts
WHEN NEW.simulated != (SELECT simulated FROM lots WHERE id = NEW.batch)
BEGIN
    SELECT RAISE(ABORT, 'a lot cannot hold both simulated and real records');
END;
