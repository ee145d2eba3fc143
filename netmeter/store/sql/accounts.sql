-- name: save
-- Returns the accounts whose revision won, and for each whether its content is new.
INSERT INTO account (account_id, revision, recorded_at, body, parsed)
SELECT * FROM unnest($1::text[], $2::bigint[], $3::timestamptz[], $4::text[], $5::text[])
    AS new (account_id)
ORDER BY account_id COLLATE "C"
ON CONFLICT (account_id) DO UPDATE
SET revision = excluded.revision,
    recorded_at = excluded.recorded_at,
    body = excluded.body,
    parsed = excluded.parsed,
    repeated = account.body = excluded.body
WHERE (excluded.revision, excluded.recorded_at, excluded.body)
    > (account.revision, account.recorded_at, account.body)
RETURNING account_id, NOT repeated;

-- name: unlink
DELETE FROM account_link WHERE account_id = ANY ($1) RETURNING kind, name, account_id;

-- name: satellites_of
SELECT account_id, name FROM account_link WHERE account_id = ANY ($1) AND kind = 'satellite';

-- name: joined_to
WITH RECURSIVE member (id) AS (
    SELECT unnest($1::text[]) COLLATE "C"
    UNION
    SELECT other FROM member, LATERAL (
        SELECT name FROM account_link WHERE account_id = id AND kind = 'satellite'
        UNION ALL
        SELECT account_id FROM account_link WHERE kind = 'satellite' AND name = id
    ) AS link (other)
    WHERE EXISTS (SELECT FROM account WHERE account_id = other OFFSET 0)
)
SELECT id FROM member ORDER BY id;

-- name: ids
SELECT account_id FROM account ORDER BY account_id;

-- name: add_release
INSERT INTO release (account_id, digest, body) VALUES ($1, $2, $3)
ON CONFLICT DO NOTHING RETURNING true;

-- name: releases
SELECT body FROM release WHERE account_id = ANY ($1);

-- name: changed_since
SELECT account_id FROM account WHERE changed_at >= $1 ORDER BY account_id;

-- name: is_pending
SELECT bool_or(stale_at IS NOT NULL OR changed_at IS NOT NULL) FROM account
WHERE account_id = ANY ($1);

-- name: link
INSERT INTO account_link SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::date[]);

-- name: others_until
SELECT id, max(until)
FROM unnest($1::text[], $2::text[]) AS wanted (id, meter_id),
LATERAL (
    -- Two days more, since the other account's zone may be behind.
    SELECT max(until) + 2 FROM account_link WHERE kind = 'meter' AND name = meter_id AND account_id <> id
) AS others (until)
WHERE until IS NOT NULL
GROUP BY id;

-- name: linked_to
SELECT account_id FROM account_link WHERE kind = $1 AND name = ANY ($2);

-- name: peek
SELECT parsed, CASE WHEN parsed IS NULL THEN body END,
       stale_at IS NOT NULL, billed_through, examined_through, changed_from, nullif(changes, '[]')
FROM account WHERE account_id = ANY ($1) ORDER BY account_id;

-- name: lock
-- One lock order for all workers, so overlapping batches cannot deadlock.
SELECT parsed, CASE WHEN parsed IS NULL THEN body END,
       stale_at IS NOT NULL, billed_through, examined_through, changed_from, nullif(changes, '[]')
FROM account WHERE account_id = ANY ($1) ORDER BY account_id FOR UPDATE;

-- name: lock_unread
SELECT FROM account WHERE account_id = ANY ($1) ORDER BY account_id FOR UPDATE;

-- name: lock_lanes
SELECT FROM cycle_balance WHERE account_id = ANY ($1) AND meter_id IS NOT NULL
ORDER BY meter_id FOR UPDATE;

-- name: examined_past
SELECT array_agg(account_id) FROM account WHERE account_id = ANY ($1) AND examined_through > $2;

-- name: exists
SELECT true FROM account WHERE account_id = $1;

-- name: mark_stale
WITH shut AS (
    UPDATE cycle_balance SET meter_id = NULL WHERE account_id = ANY ($1) AND meter_id IS NOT NULL
)
UPDATE account SET stale_at = clock_timestamp() WHERE account_id = ANY ($1) AND stale_at IS NULL;

-- name: mark_fresh
UPDATE account SET stale_at = NULL WHERE account_id = ANY ($1);

-- name: mark_changed
-- changed_at keeps its first value, so steady traffic cannot put closing off.
UPDATE account
SET changed_from = least(changed_from, first_day),
    changed_at = coalesce(changed_at, clock_timestamp()),
    changes = CASE
        WHEN first_day <= billed_through AND billed_through > '-infinity'
         AND jsonb_array_length(changes) < 10 AND NOT changes @> entry
        THEN changes || entry ELSE changes
    END
FROM unnest($1::text[], $2::date[], $3::text[]) AS change (id, first_day, words),
     jsonb_build_array(jsonb_build_array(greatest(first_day, '1970-01-01'), words)) AS entry
WHERE account_id = id AND account_id = ANY ($1) AND ($4 OR first_day < examined_through);

-- name: claim_stale
WITH oldest AS MATERIALIZED (
    SELECT account_id FROM account WHERE stale_at IS NOT NULL ORDER BY stale_at LIMIT $2 * 20
)
SELECT account_id FROM oldest WHERE pg_try_advisory_xact_lock($1, hashtext(account_id)) LIMIT $2;

-- name: count_stale
SELECT count(*) FROM account WHERE stale_at IS NOT NULL;

-- name: count_due
SELECT count(*) FROM account WHERE is_due(account, $1, $2);

-- name: due_among
SELECT account_id FROM account WHERE account_id = ANY ($3) AND is_due(account, $1, $2);

-- name: any_due
SELECT EXISTS (SELECT FROM due_accounts($1, $2, 1));

-- name: claim_due
WITH due AS MATERIALIZED (SELECT id FROM due_accounts($1, $2, $4 * 20) AS id)
SELECT id FROM due WHERE pg_try_advisory_xact_lock($3, hashtext(id)) LIMIT $4;

-- name: mark_examined
UPDATE account
SET billed_through = new.billed_through,
    examined_through = new.examined_through,
    changed_from = new.changed_from,
    changed_at = NULL,
    changes = CASE WHEN new.changed_from IS NULL THEN '[]' ELSE changes END,
    wake_local = new.wake_local,
    wake_at = new.wake_at
FROM unnest($1::text[], $2::date[], $3::date[], $4::date[], $5::timestamp[], $6::timestamptz[])
    AS new (id, billed_through, examined_through, changed_from, wake_local, wake_at)
WHERE account_id = id AND account_id = ANY ($1);
