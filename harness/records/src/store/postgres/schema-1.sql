-- Format version 1 of a store on a server: the tables of a file of version 2, whose schemas explain them.
-- Ids sort by their bytes, as in a file.

CREATE TABLE format (version bigint NOT NULL);
INSERT INTO format VALUES (1);

CREATE TABLE lots (
    id text COLLATE "C" PRIMARY KEY,
    sequence bigint NOT NULL,
    simulated bigint NOT NULL,
    record text NOT NULL
);

CREATE TABLE attempts (
    id text COLLATE "C" PRIMARY KEY,
    purpose text NOT NULL,
    batch text COLLATE "C" NOT NULL,
    sequence bigint NOT NULL,
    revision bigint NOT NULL,
    unit text COLLATE "C",
    rig text NOT NULL,
    simulated bigint NOT NULL,
    started_ms bigint NOT NULL,
    summary text NOT NULL
);

CREATE INDEX attempts_of_batch ON attempts (batch, sequence);
CREATE INDEX attempts_of_unit ON attempts (unit);
CREATE INDEX attempts_of_purpose ON attempts (purpose, started_ms);

CREATE TABLE records (id text COLLATE "C" PRIMARY KEY, record text NOT NULL);

CREATE TABLE pictures (sha256 text COLLATE "C" PRIMARY KEY, png bytea NOT NULL);

CREATE TABLE soak_entries (
    attempt text COLLATE "C" NOT NULL,
    sequence bigint NOT NULL,
    entry text NOT NULL,
    PRIMARY KEY (attempt, sequence)
);

CREATE TABLE ledger (
    id text COLLATE "C" PRIMARY KEY,
    lot text COLLATE "C" NOT NULL,
    sequence bigint NOT NULL,
    record text NOT NULL
);

CREATE INDEX ledger_of_lot ON ledger (lot);
CREATE INDEX ledger_in_order ON ledger (sequence);
CREATE INDEX ledger_of_terms ON ledger (sequence, id)
    WHERE record LIKE '%"change":"terms"%' OR record LIKE '%"change":"details"%';

CREATE FUNCTION refuse_a_mix() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.simulated <> (SELECT simulated FROM lcdrig.lots WHERE id = NEW.batch) THEN
        RAISE 'a lot cannot hold both simulated and real records';
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER simulated_and_real_never_mix BEFORE INSERT ON attempts
    FOR EACH ROW EXECUTE FUNCTION refuse_a_mix();
