-- The id that a record shares with the same name in any letter case. It is NULL where that is its own id, and outlasts
-- a deletion. dkad fills it in for older rows, as that takes the seal key.
ALTER TABLE records ADD COLUMN caseless BLOB;
CREATE INDEX records_by_caseless_id ON records (caseless) WHERE caseless IS NOT NULL;

-- Who may have keys in a domain that has a list, and who may have none in any case. `id` is a keyed hash of the address
-- without case, quoting or tag, followed by one that keeps the case.
CREATE TABLE members (
    id     BLOB PRIMARY KEY,
    sealed BLOB NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE blocks (
    id     BLOB PRIMARY KEY,
    sealed BLOB NOT NULL
) STRICT, WITHOUT ROWID;

-- When the certificates in each record expire. `id` is the record's, followed by that time. `reminded_at` is 0 until
-- the owner has had a letter about it.
CREATE TABLE expiries (
    id          BLOB PRIMARY KEY,
    expires_at  INTEGER NOT NULL,
    reminded_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX expiries_by_time ON expiries (expires_at);
