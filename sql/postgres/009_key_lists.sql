-- The same column and table as in sql/sqlite, which says what they hold.
ALTER TABLE tokens ADD COLUMN language TEXT;

CREATE TABLE removed_keys (id BYTEA PRIMARY KEY);
