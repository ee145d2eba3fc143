-- What came in, and how far each input partition has been read.

CREATE TABLE input_offset (
    topic       text    NOT NULL,
    partition   integer NOT NULL,
    -- Kafka's id for the topic, which changes if it is deleted and made again.
    topic_id    uuid    NOT NULL,
    next_offset bigint  NOT NULL,
    -- During a replay: where it ends, and where reading then goes on.
    skip_from   bigint,
    skip_to     bigint,
    PRIMARY KEY (topic, partition)
);

-- The row to lock before touching a meter's reads, or attaching it to an account.
CREATE TABLE meter (
    meter_id text COLLATE "C" PRIMARY KEY,
    -- Whether any of its reads have overlapped without coinciding.
    mixed    boolean NOT NULL DEFAULT false
);

-- Consecutive reads of one meter, about a day of them. store/packing.py defines the bytes.
-- Times are minutes since 1970. Rows of one interval and alignment never overlap.
CREATE TABLE read_run (
    meter_id         text COLLATE "C" NOT NULL,
    start_minute     integer  NOT NULL,
    interval_minutes smallint NOT NULL,
    -- At most 3,000 minutes after the start, which is how far back a lookup has to reach.
    end_minute       integer  NOT NULL,
    delivered        bytea    NOT NULL,
    received         bytea    NOT NULL,
    delivered_ranks  bytea    NOT NULL,
    -- NULL where they equal delivered_ranks.
    received_ranks   bytea,
    PRIMARY KEY (meter_id, start_minute, interval_minutes)
) PARTITION BY RANGE (start_minute);

-- Each value that lost to a different one for the same interval.
CREATE TABLE replaced_read (
    meter_id         text COLLATE "C" NOT NULL,
    start_minute     integer  NOT NULL,
    interval_minutes smallint NOT NULL,
    channel          smallint NOT NULL,
    rank             bigint   NOT NULL,
    micro_kwh        bigint   NOT NULL,
    replaced_at      timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (meter_id, start_minute, interval_minutes, channel, rank, micro_kwh)
) PARTITION BY RANGE (start_minute);

-- Both tables have a partition for every 64 days, made when a read first needs it.
CREATE FUNCTION add_partitions(days integer[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    first_day integer;
    parent    text;
    child     text;
BEGIN
    FOR first_day IN SELECT DISTINCT day / 64 * 64 FROM unnest(days) AS day ORDER BY 1 LOOP
        FOREACH parent IN ARRAY ARRAY['read_run', 'replaced_read'] LOOP
            child := parent || to_char(date '1970-01-01' + first_day, '_YYYYMMDD');
            CONTINUE WHEN to_regclass(child) IS NOT NULL;
            -- This lock, like ATTACH, keeps out only other makers of partitions.
            LOCK TABLE ONLY read_run IN SHARE UPDATE EXCLUSIVE MODE;
            CONTINUE WHEN to_regclass(child) IS NOT NULL;
            EXECUTE format('CREATE TABLE %I (LIKE %I INCLUDING DEFAULTS)', child, parent);
            EXECUTE format(
                'ALTER TABLE %I ATTACH PARTITION %I FOR VALUES FROM (%s) TO (%s)',
                parent, child, first_day * 1440, (first_day + 64) * 1440
            );
        END LOOP;
    END LOOP;
END $$;

CREATE FUNCTION drop_partitions(first_day date) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('DROP TABLE read_run_%1$s, replaced_read_%1$s', to_char(first_day, 'YYYYMMDD'));
END $$;

-- One row. Bills that end by this day are final, since their reads may have been dropped.
CREATE TABLE retention (frozen_through date NOT NULL);
INSERT INTO retention VALUES ('-infinity');

CREATE TABLE tariff (
    kind           text COLLATE "C" NOT NULL,
    tariff_id      text COLLATE "C" NOT NULL,
    effective_from date        NOT NULL,
    revision       bigint      NOT NULL,
    recorded_at    timestamptz NOT NULL,
    body           text COLLATE "C" NOT NULL,
    has_band       boolean GENERATED ALWAYS AS (body::jsonb ? 'band') STORED,
    PRIMARY KEY (tariff_id, kind, effective_from)
);

-- Runs may overlap in part, so all are kept and the best is chosen instant by instant.
CREATE TABLE price_run (
    series       text COLLATE "C" NOT NULL,
    end_minute   integer     NOT NULL,
    start_minute integer     NOT NULL,
    digest       bytea       NOT NULL,
    revision     bigint      NOT NULL,
    recorded_at  timestamptz NOT NULL,
    body         text COLLATE "C" NOT NULL,
    PRIMARY KEY (series, end_minute, digest)
);

CREATE TABLE account (
    account_id       text COLLATE "C" PRIMARY KEY,
    revision         bigint      NOT NULL,
    recorded_at      timestamptz NOT NULL,
    body             text COLLATE "C" NOT NULL,
    -- The body as billing's `Account`, which is several times quicker to read. It may be NULL,
    -- and a migration must make it so whenever that class, or the making of it, changes.
    parsed           text,
    -- Whether the last revision only said the same again.
    repeated         boolean     NOT NULL DEFAULT false,

    -- Since when its running balance has awaited the refresher.
    stale_at         timestamptz,

    billed_through   date NOT NULL DEFAULT '-infinity',
    -- The end of the last cycle billed or held. A change after it concerns no bill yet.
    examined_through date NOT NULL DEFAULT '-infinity',
    -- The first day whose bill may be out of date, and when closing was first asked to look.
    changed_from     date,
    changed_at       timestamptz,
    -- Pairs of a first day and words, for changes that reach an issued bill.
    changes          jsonb NOT NULL DEFAULT '[]',
    -- When time alone makes the account due: on its own wall clock, and as an instant.
    wake_local       timestamp,
    wake_at          timestamptz
);
CREATE INDEX ON account (stale_at) WHERE stale_at IS NOT NULL;
CREATE INDEX ON account (changed_at) WHERE changed_at IS NOT NULL;
CREATE INDEX ON account (wake_at, account_id);
CREATE INDEX ON account (wake_local, account_id);

-- Whether a round of closing must look at an account. `as_of` stands in for every wall clock. A
-- change made since the round began may be part of a backlog, so it waits for the next round.
CREATE FUNCTION is_due(it account, began_at timestamptz, as_of timestamp) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT it.changed_at <= began_at OR it.wake_local <= as_of
        OR as_of IS NULL AND it.wake_at <= began_at
$$;

-- Some of those, by index, and perhaps one twice. Neighbours by id tend to share pages of reads.
CREATE FUNCTION due_accounts(began_at timestamptz, as_of timestamp, most integer)
RETURNS SETOF text LANGUAGE sql STABLE AS $$
    (SELECT account_id FROM account WHERE changed_at <= began_at ORDER BY changed_at LIMIT most)
    UNION ALL (
        SELECT account_id FROM account WHERE wake_local <= as_of
        ORDER BY wake_local, account_id LIMIT most
    ) UNION ALL (
        SELECT account_id FROM account WHERE as_of IS NULL AND wake_at <= began_at
        ORDER BY wake_at, account_id LIMIT most
    )
$$;

-- What each account's body refers to, so that a new fact can find the accounts it concerns.
CREATE TABLE account_link (
    kind       text COLLATE "C" NOT NULL,
    name       text COLLATE "C" NOT NULL,
    account_id text COLLATE "C" NOT NULL,
    -- The end of the account's service.
    until      date NOT NULL,
    PRIMARY KEY (kind, name, account_id)
);
CREATE INDEX ON account_link (account_id);

CREATE TABLE release (
    account_id text COLLATE "C" NOT NULL,
    digest     bytea NOT NULL,
    body       text  NOT NULL,
    stored_at  timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (account_id, digest)
);

CREATE TABLE request (
    request_id  text COLLATE "C" PRIMARY KEY,
    body        bytea NOT NULL,
    received_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    reply       json,
    answered_at timestamptz
);
CREATE INDEX ON request (received_at) WHERE answered_at IS NULL;

CREATE TABLE dead_letter (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    topic       text    NOT NULL,
    partition   integer NOT NULL,
    "offset"    bigint  NOT NULL,
    key         bytea,
    value       bytea,
    headers     text    NOT NULL,
    digest      bytea   NOT NULL,
    reason      text    NOT NULL,
    received_at timestamptz NOT NULL,
    rejected_at timestamptz NOT NULL DEFAULT now(),
    resent_at   timestamptz,
    UNIQUE (topic, partition, "offset", digest)
);
