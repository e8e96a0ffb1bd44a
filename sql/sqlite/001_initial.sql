-- Times are seconds since 1970. docs/architecture.md says how ids and seals are made.

-- One row, which tells whether a seal key belongs to this store.
CREATE TABLE state (key_check BLOB NOT NULL) STRICT;

-- `sequence` numbers the row's latest change. `body` is the lookup response, or NULL for a deleted record.
CREATE TABLE records (
    sequence INTEGER PRIMARY KEY,
    id       BLOB NOT NULL UNIQUE,
    version  INTEGER NOT NULL,
    body     TEXT,
    seal     BLOB NOT NULL
) STRICT;

CREATE TABLE tokens (
    id         BLOB PRIMARY KEY,
    owner      BLOB NOT NULL,
    mailbox    BLOB NOT NULL,
    expires_at INTEGER NOT NULL,
    rejections INTEGER NOT NULL,
    spent_on   BLOB,
    seal       BLOB NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX tokens_by_expiry ON tokens (expires_at);

-- How many mails each allowance has drawn, by the minute.
CREATE TABLE usage (
    allowance BLOB NOT NULL,
    minute    INTEGER NOT NULL,
    mails     INTEGER NOT NULL,
    PRIMARY KEY (allowance, minute)
) STRICT, WITHOUT ROWID;

-- While `holder` is set, that node is delivering the mail, and `due_at` is when its lease runs out.
CREATE TABLE queue (
    id         TEXT NOT NULL UNIQUE,
    owner      BLOB NOT NULL,
    priority   INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    due_at     INTEGER NOT NULL,
    attempts   INTEGER NOT NULL,
    holder     TEXT,
    last_error BLOB,
    sealed     BLOB NOT NULL
) STRICT;
CREATE INDEX queue_by_turn ON queue (priority, due_at);
CREATE INDEX queue_by_expiry ON queue (expires_at);

-- The rest is for the optional modules. Each `sealed` is encrypted, and each id is a keyed hash.

CREATE TABLE notes (
    id     BLOB PRIMARY KEY,
    sealed BLOB NOT NULL
) STRICT;

-- Other forms of a record, which go when it changes. `id` is the hash of a handle followed by the record's id.
CREATE TABLE derivatives (
    id     BLOB PRIMARY KEY,
    record BLOB NOT NULL,
    sealed BLOB NOT NULL
) STRICT;
CREATE INDEX derivatives_by_record ON derivatives (record);

-- Keys that wait for a confirmation. `id` is that of a token.
CREATE TABLE pending (
    id         BLOB PRIMARY KEY,
    owner      BLOB NOT NULL,
    is_signed  INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    sealed     BLOB NOT NULL
) STRICT;

-- The DNS names that dkad owns. Both times are NULL while the zone is in step.
CREATE TABLE publications (
    id          BLOB PRIMARY KEY,
    due_at      INTEGER,
    stale_since INTEGER,
    sealed      BLOB NOT NULL
) STRICT;
CREATE INDEX publications_by_turn ON publications (due_at) WHERE due_at IS NOT NULL;
