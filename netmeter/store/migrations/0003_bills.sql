-- What went out. The database refuses anything here that does not add up.

-- Every version of every bill, as published. `json` keeps the text byte for byte.
CREATE TABLE bill (
    id           bigint GENERATED ALWAYS AS IDENTITY,
    event_id     uuid    PRIMARY KEY,
    account_id   text COLLATE "C" NOT NULL,
    period_start date    NOT NULL,
    period_end   date    NOT NULL,
    version      integer NOT NULL CHECK (version > 0),
    cancelled    boolean NOT NULL,
    issued_at    timestamptz NOT NULL DEFAULT now(),

    -- `read_bill` takes these from the event: what each bank held from the bill before, which
    -- for a first bill is nothing, and what it holds for the next.
    bill_id      uuid    NOT NULL,
    kwh_before   numeric NOT NULL DEFAULT 0,
    usd_before   numeric NOT NULL DEFAULT 0,
    kwh_after    numeric NOT NULL DEFAULT 0,
    usd_after    numeric NOT NULL DEFAULT 0,

    event        json    NOT NULL,
    CONSTRAINT issued_once UNIQUE (account_id, period_start, period_end, version)
-- Compressing a bill would take longer than all the rest of storing it.
) WITH (toast_tuple_target = 8160);
CREATE INDEX ON bill (bill_id);

CREATE FUNCTION bank_adds_up(bank jsonb) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    opening     numeric := bank ->> 'opening';
    earned      numeric := bank ->> 'earned';
    applied     numeric := bank ->> 'applied';
    transferred numeric := bank ->> 'transferred';
    expired     numeric := bank ->> 'expired';
    paid_out    numeric := bank ->> 'paid_out';
    closing     numeric := bank ->> 'closing';
BEGIN
    RETURN opening + earned - applied - transferred - expired - paid_out = closing
       AND least(opening, earned, applied, transferred, expired, paid_out, closing) >= 0;
END $$;

CREATE FUNCTION read_bill() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    event jsonb := NEW.event::jsonb;
    kwh   jsonb := event #> '{bank,kwh}';
    usd   jsonb := event #> '{bank,usd}';
    total numeric := 0;
BEGIN
    NEW.bill_id := (event ->> 'bill_id')::uuid;
    IF NEW.cancelled THEN
        RETURN NEW;
    END IF;

    FOR n IN 0 .. jsonb_array_length(event -> 'lines') - 1 LOOP
        total := total + (event #>> ARRAY['lines', n::text, 'amount'])::numeric;
    END LOOP;
    IF ((event ->> 'total')::numeric = total AND bank_adds_up(kwh) AND bank_adds_up(usd))
       IS NOT TRUE
    THEN
        RAISE check_violation USING MESSAGE = format('bill %s does not add up', NEW.event_id);
    END IF;

    NEW.kwh_before := (kwh ->> 'opening')::numeric * (event -> 'first' <> 'true')::integer;
    NEW.usd_before := (usd ->> 'opening')::numeric * (event -> 'first' <> 'true')::integer;
    NEW.kwh_after := (kwh ->> 'closing')::numeric;
    NEW.usd_after := (usd ->> 'closing')::numeric;
    RETURN NEW;
END $$;

CREATE TRIGGER adds_up BEFORE INSERT ON bill FOR EACH ROW EXECUTE FUNCTION read_bill();

-- Events found on the bills topic but not above, after a restore. Closing adopts them before
-- it issues anything, so that no event id is ever used for a second content.
CREATE TABLE recovered_event (
    event_id   uuid PRIMARY KEY,
    account_id text COLLATE "C" NOT NULL,
    event      json NOT NULL
);
CREATE INDEX ON recovered_event (account_id);

CREATE VIEW latest_bill AS
SELECT * FROM bill
WHERE NOT EXISTS (
    SELECT FROM bill AS later
    WHERE (later.account_id, later.period_start, later.period_end)
        = (bill.account_id, bill.period_start, bill.period_end)
      AND later.version > bill.version
);

CREATE TABLE ledger_entry (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    account_id text COLLATE "C" NOT NULL,
    event_id   uuid    NOT NULL REFERENCES bill,
    unit       text    NOT NULL CHECK (unit IN ('kwh', 'usd')),
    kind       text    NOT NULL,
    -- Positive where the bank grows.
    amount     numeric NOT NULL CHECK (amount <> 0),
    other_account_id text COLLATE "C",
    reverses   bigint  REFERENCES ledger_entry
);
CREATE INDEX ON ledger_entry (account_id);
CREATE INDEX ON ledger_entry (event_id);
CREATE UNIQUE INDEX ON ledger_entry (reverses) WHERE reverses IS NOT NULL;
CREATE INDEX ON ledger_entry (account_id) WHERE other_account_id IS NOT NULL;

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only';
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON bill
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_entry
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A deferred trigger fires for each row. So each statement leaves one row here, naming the events
-- that it touched, and the commit checks them all at once. No row is ever committed.
CREATE UNLOGGED TABLE unchecked (event_ids uuid[] NOT NULL);
ALTER TABLE unchecked ALTER event_ids SET STORAGE EXTERNAL;

CREATE FUNCTION check_later() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO unchecked SELECT ARRAY(SELECT event_id FROM added);
    RETURN NULL;
END $$;

CREATE TRIGGER check_later AFTER INSERT ON bill
REFERENCING NEW TABLE AS added EXECUTE FUNCTION check_later();
CREATE TRIGGER check_later AFTER INSERT ON ledger_entry
REFERENCING NEW TABLE AS added EXECUTE FUNCTION check_later();

-- These three keep each account's ledger equal to its bank, less what satellites took after it
-- closed. They look only at what changed, so a long history does not slow them. OFFSET keeps
-- each step a lookup by index, whatever the statistics of a growing table say.
CREATE FUNCTION check_banks() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    broken text;
BEGIN
    WITH taken AS (
        DELETE FROM unchecked RETURNING event_ids
    ), touched AS (
        SELECT event.*, entries.*
        FROM (SELECT DISTINCT unnest(event_ids) FROM taken) AS listed (id),
        LATERAL (
            SELECT account_id, period_start, period_end, version,
                   kwh_after - kwh_before AS kwh_moved, usd_after - usd_before AS usd_moved
            FROM bill WHERE event_id = listed.id OFFSET 0
        ) AS event,
        LATERAL (
            SELECT coalesce(sum(amount) FILTER (WHERE own AND unit = 'kwh'), 0) AS kwh_entered,
                   coalesce(sum(amount) FILTER (WHERE own AND unit = 'usd'), 0) AS usd_entered,
                   array_agg(entry.account_id) FILTER (WHERE NOT own) AS hosts
            FROM ledger_entry AS entry,
                 LATERAL (SELECT entry.account_id = event.account_id AS own) AS whose
            WHERE event_id = listed.id
        ) AS entries
    )
    SELECT min(format('account %s: %s', account_id, problem)) INTO broken FROM (
        -- An event's entries move the bank as its bill does, undoing the version before.
        SELECT account_id, 'the ledger does not sum to the bank'
        FROM touched LEFT JOIN LATERAL (
            SELECT kwh_after - kwh_before, usd_after - usd_before FROM bill
            WHERE (account_id, period_start, period_end)
                = (touched.account_id, touched.period_start, touched.period_end)
              AND version < touched.version
            ORDER BY version DESC LIMIT 1
        ) AS replaced (kwh, usd) ON true
        WHERE kwh_entered <> kwh_moved - coalesce(replaced.kwh, 0)
           OR usd_entered <> usd_moved - coalesce(replaced.usd, 0)

        UNION ALL
        -- Each bill in force, from the first touched on, opens as the one before it closed.
        SELECT account_id, format('the bill from %s does not open with the last closing bank', start)
        FROM (SELECT account_id, min(period_start) FROM touched GROUP BY 1) AS since (account_id, day),
        LATERAL (
            SELECT period_start, kwh_before, usd_before FROM latest_bill
            WHERE account_id = since.account_id AND period_start >= day AND NOT cancelled OFFSET 0
        ) AS later (start, kwh, usd)
        LEFT JOIN LATERAL (
            SELECT kwh_after, usd_after FROM latest_bill
            WHERE account_id = since.account_id AND period_start < start AND NOT cancelled
            ORDER BY period_start DESC LIMIT 1
        ) AS earlier (kwh, usd) ON true
        WHERE later.kwh <> coalesce(earlier.kwh, 0) OR later.usd <> coalesce(earlier.usd, 0)

        UNION ALL
        -- Only an account that has shared credit can have been drawn on by another's bill.
        SELECT whose, format('the %s ledger is overdrawn', unit)
        FROM (SELECT DISTINCT unnest(account_id || hosts) FROM touched) AS party (whose),
        LATERAL (
            SELECT unit FROM ledger_entry
            WHERE account_id = whose AND EXISTS (
                SELECT FROM ledger_entry WHERE account_id = whose AND other_account_id IS NOT NULL
            )
            GROUP BY unit HAVING sum(amount) < 0
        ) AS overdrawn
    ) AS found (account_id, problem);

    IF broken IS NOT NULL THEN
        RAISE check_violation USING MESSAGE = broken;
    END IF;
    RETURN NULL;
END $$;

CREATE CONSTRAINT TRIGGER banks_balance AFTER INSERT ON unchecked
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION check_banks();

-- Each account's carry after each day that changed it: a cache, so that closing need not
-- start from the first bill.
CREATE TABLE checkpoint (
    account_id text COLLATE "C" NOT NULL,
    day        date NOT NULL,
    carry      text NOT NULL,
    PRIMARY KEY (account_id, day)
);

-- Each account's first due cycle that cannot be billed.
CREATE TABLE hold (
    account_id    text COLLATE "C" PRIMARY KEY,
    period_start  date   NOT NULL,
    period_end    date   NOT NULL,
    causes        text[] NOT NULL,
    reason        text   NOT NULL,
    -- The end of the grace period on the account's wall clock; NULL once it is held.
    waiting_until timestamp,
    since         timestamptz NOT NULL DEFAULT now()
);

-- Events that the broker has not acknowledged yet.
CREATE TABLE outbox (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    topic      text NOT NULL,
    key        bytea,
    value      bytea,
    headers    json NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
) WITH (toast_tuple_target = 8160);
