-- The same tables as in sql/sqlite, which says what they hold.

CREATE TABLE format (number BIGINT NOT NULL);
INSERT INTO format VALUES (0);

CREATE TABLE state (key_check BYTEA NOT NULL);

CREATE TABLE records (
    sequence BIGINT PRIMARY KEY,
    id       BYTEA NOT NULL UNIQUE,
    version  BIGINT NOT NULL,
    body     TEXT,
    seal     BYTEA NOT NULL
);

CREATE TABLE tokens (
    id         BYTEA PRIMARY KEY,
    owner      BYTEA NOT NULL,
    mailbox    BYTEA NOT NULL,
    expires_at BIGINT NOT NULL,
    rejections BIGINT NOT NULL,
    spent_on   BYTEA,
    seal       BYTEA NOT NULL
);
CREATE INDEX tokens_by_expiry ON tokens (expires_at);

CREATE TABLE usage (
    allowance BYTEA NOT NULL,
    minute    BIGINT NOT NULL,
    mails     BIGINT NOT NULL,
    PRIMARY KEY (allowance, minute)
);

CREATE TABLE queue (
    id         TEXT COLLATE "C" NOT NULL UNIQUE,
    owner      BYTEA NOT NULL,
    priority   BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    due_at     BIGINT NOT NULL,
    attempts   BIGINT NOT NULL,
    holder     TEXT,
    last_error BYTEA,
    sealed     BYTEA NOT NULL
);
CREATE INDEX queue_by_turn ON queue (priority, due_at);
CREATE INDEX queue_by_expiry ON queue (expires_at);

CREATE TABLE notes (
    id     BYTEA PRIMARY KEY,
    sealed BYTEA NOT NULL
);

CREATE TABLE derivatives (
    id     BYTEA PRIMARY KEY,
    record BYTEA NOT NULL,
    sealed BYTEA NOT NULL
);
CREATE INDEX derivatives_by_record ON derivatives (record);

CREATE TABLE pending (
    id         BYTEA PRIMARY KEY,
    owner      BYTEA NOT NULL,
    is_signed  BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    sealed     BYTEA NOT NULL
);

CREATE TABLE publications (
    id          BYTEA PRIMARY KEY,
    due_at      BIGINT,
    stale_since BIGINT,
    sealed      BYTEA NOT NULL
);
CREATE INDEX publications_by_turn ON publications (due_at) WHERE due_at IS NOT NULL;
