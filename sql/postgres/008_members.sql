-- The same column and tables as in sql/sqlite, which says what they hold.
ALTER TABLE records ADD COLUMN caseless BYTEA;
CREATE INDEX records_by_caseless_id ON records (caseless) WHERE caseless IS NOT NULL;

CREATE TABLE members (
    id     BYTEA PRIMARY KEY,
    sealed BYTEA NOT NULL
);
CREATE TABLE blocks (
    id     BYTEA PRIMARY KEY,
    sealed BYTEA NOT NULL
);

CREATE TABLE expiries (
    id          BYTEA PRIMARY KEY,
    expires_at  BIGINT NOT NULL,
    reminded_at BIGINT NOT NULL
);
CREATE INDEX expiries_by_time ON expiries (expires_at);
