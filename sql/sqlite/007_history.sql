-- One row for each event. `sealed` is encrypted and bound to the first three columns; it names the `stamp` of the row
-- before it, so that a copy which has gone another way shows. `mailbox` is a keyed hash of the address without case,
-- quoting or tag. `revised_by` is the number of the erasure or rotation that last rewrote the row.
CREATE TABLE history (
    number     INTEGER PRIMARY KEY,
    time       INTEGER NOT NULL,
    stamp      INTEGER NOT NULL,
    revised_by INTEGER,
    mailbox    BLOB,
    sealed     BLOB NOT NULL
) STRICT;
CREATE INDEX history_by_mailbox ON history (mailbox) WHERE mailbox IS NOT NULL;
CREATE INDEX history_by_revision ON history (revised_by, number) WHERE revised_by IS NOT NULL;
