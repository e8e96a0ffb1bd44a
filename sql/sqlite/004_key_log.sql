-- The key transparency log. All three tables are empty until one is begun.

-- At most one row, encrypted: the log's birth, its origin, the edge of its tree, and the logs that it has replaced.
-- It is found by the tree's size, as PostgreSQL would otherwise pass over all its old versions during a backup.
CREATE TABLE log_head (
    size   INTEGER PRIMARY KEY,
    sealed BLOB NOT NULL
) STRICT;

-- `position` counts from 0. `opening` is encrypted and bound to the other three; once erased, it decrypts to nothing.
-- Behind the opening come keyed hashes of the domain and the mailbox, by which an erasure finds those of deleted keys.
CREATE TABLE log_entries (
    position INTEGER PRIMARY KEY,
    entry    BLOB NOT NULL,
    record   BLOB NOT NULL,
    opening  BLOB NOT NULL
) STRICT;
CREATE INDEX log_entries_by_record ON log_entries (record);

-- The hashes of the tiles above level 0. `place` is the level times 2^56, plus the hash's number within that level.
CREATE TABLE log_hashes (
    place INTEGER PRIMARY KEY,
    hash  BLOB NOT NULL
) STRICT;
