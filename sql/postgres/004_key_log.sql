-- The same tables as in sql/sqlite, which says what they hold.

CREATE TABLE log_head (
    size   BIGINT PRIMARY KEY,
    sealed BYTEA NOT NULL
);

CREATE TABLE log_entries (
    position BIGINT PRIMARY KEY,
    entry    BYTEA NOT NULL,
    record   BYTEA NOT NULL,
    opening  BYTEA NOT NULL
);
CREATE INDEX log_entries_by_record ON log_entries (record, position);

CREATE TABLE log_hashes (
    place BIGINT PRIMARY KEY,
    hash  BYTEA NOT NULL
);
