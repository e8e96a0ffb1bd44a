-- The names whose keys have changed since the token was issued, as keyed hashes of 16 bytes, one after the other.
ALTER TABLE tokens ADD COLUMN barred BLOB;
CREATE INDEX unspent_tokens_by_mailbox ON tokens (mailbox) WHERE spent_on IS NULL;
