-- name: lock
-- ON CONFLICT locks every row that it meets, also those that the WHERE leaves unwritten.
INSERT INTO meter SELECT DISTINCT id COLLATE "C" FROM unnest($1::text[]) AS id ORDER BY 1
ON CONFLICT (meter_id) DO UPDATE SET mixed = false WHERE false;

-- name: mixed
SELECT meter_id FROM meter WHERE meter_id = ANY ($1) AND mixed;

-- name: mark_mixed
UPDATE meter SET mixed = true WHERE meter_id = ANY ($1);

-- name: touching
-- One row for each span costs the worker far less than the rows themselves.
SELECT id, runs.*
FROM unnest($1::text[], $2::bigint[], $3::bigint[], $4::bigint[])
    AS wanted (id, since, until, first_start),
LATERAL (
    SELECT array_agg(start_minute) AS starts, array_agg(interval_minutes), array_agg(end_minute),
           string_agg(delivered, ''), string_agg(received, ''), string_agg(delivered_ranks, ''),
           string_agg(coalesce(received_ranks, delivered_ranks), '')
    FROM (
        SELECT * FROM read_run
        WHERE meter_id = id AND start_minute >= first_start AND start_minute < until
          AND end_minute > since
        ORDER BY start_minute
    ) AS run
) AS runs
WHERE starts IS NOT NULL;

-- name: extents
SELECT id, first_start, last_end
FROM unnest($1::text[], $2::integer[], $3::bigint[]) AS wanted (id, since, until),
LATERAL (
    SELECT min(start_minute), max(start_minute) FROM read_run
    WHERE meter_id = id AND start_minute > since - 3000 AND start_minute < until
) AS starts (first_start, last_start),
LATERAL (
    SELECT max(end_minute) FROM read_run
    WHERE meter_id = id AND start_minute > last_start - 3000 AND start_minute <= last_start
) AS ends (last_end)
WHERE last_end > since;

-- name: unclaimed
SELECT meter_id FROM meter
WHERE NOT EXISTS (SELECT FROM account_link WHERE kind = 'meter' AND name = meter_id)
  AND EXISTS (SELECT FROM read_run WHERE read_run.meter_id = meter.meter_id OFFSET 0)
ORDER BY meter_id;

-- name: add_partitions
SELECT add_partitions($1);

-- name: delete
DELETE FROM read_run
USING unnest($1::text[], $2::integer[], $3::smallint[]) AS old (id, start, minutes)
WHERE (meter_id, start_minute, interval_minutes) = (id, start, minutes) AND meter_id = ANY ($1);

-- name: insert
INSERT INTO read_run
SELECT * FROM unnest(
    $1::text[], $2::integer[], $3::smallint[], $4::integer[],
    $5::bytea[], $6::bytea[], $7::bytea[], $8::bytea[]
);

-- name: keep
INSERT INTO replaced_read (meter_id, start_minute, interval_minutes, channel, rank, micro_kwh)
SELECT * FROM unnest(
    $1::text[], $2::integer[], $3::smallint[], $4::smallint[], $5::bigint[], $6::bigint[]
)
ON CONFLICT DO NOTHING
RETURNING meter_id, start_minute, interval_minutes, channel, rank, micro_kwh;

-- name: replaced
SELECT meter_id, interval_start, interval_minutes, channel, kwh, quality, recorded_at
FROM replaced_reads
WHERE meter_id = ANY ($1) AND interval_start >= $2 AND interval_start < $3
ORDER BY meter_id, interval_start, channel, recorded_at;
