-- A keyed hash of the client whose share a waiting key, or a mail for the postmaster, counts against.
ALTER TABLE pending ADD COLUMN client BLOB;
ALTER TABLE queue ADD COLUMN client BLOB;

-- A token that was issued in the future comes of a wrong clock, and is void. Older rows have 0.
ALTER TABLE tokens ADD COLUMN issued_at INTEGER NOT NULL DEFAULT 0;
