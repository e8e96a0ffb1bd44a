-- The language of the page from which the token was asked for, in which the answers to it are written.
ALTER TABLE tokens ADD COLUMN language TEXT;

-- The keys that have been removed by their fingerprints. `id` is a keyed hash of the address without case, quoting or
-- tag, followed by one of that and the fingerprint.
CREATE TABLE removed_keys (id BLOB PRIMARY KEY) STRICT, WITHOUT ROWID;
