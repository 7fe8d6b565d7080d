-- What format version 2 adds to version 1.

CREATE TABLE ledger (
    id TEXT PRIMARY KEY,
    lot TEXT NOT NULL,
    -- As for lots.
    sequence INTEGER NOT NULL,
    record TEXT NOT NULL
) STRICT;
