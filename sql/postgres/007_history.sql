-- The same table as in sql/sqlite, which says what it holds.
CREATE TABLE history (
    number     BIGINT PRIMARY KEY,
    time       BIGINT NOT NULL,
    stamp      BIGINT NOT NULL,
    revised_by BIGINT,
    mailbox    BYTEA,
    sealed     BYTEA NOT NULL
);
CREATE INDEX history_by_mailbox ON history (mailbox) WHERE mailbox IS NOT NULL;
CREATE INDEX history_by_revision ON history (revised_by, number) WHERE revised_by IS NOT NULL;
