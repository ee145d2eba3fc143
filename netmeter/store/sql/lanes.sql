-- name: sight
SELECT array_agg(number - 1), array_agg(place::text), array_agg(writer), array_agg(series),
       array_agg(start_minute), array_agg(end_minute), array_agg(read_until), array_agg(hour_net),
       array_agg(nets_hours::integer), array_agg(tail_start), array_agg(tail_interval)
FROM unnest($1::text[]) WITH ORDINALITY AS wanted (id, number),
LATERAL (
    SELECT ctid AS place, xmin AS writer, series, start_minute, end_minute, read_until, hour_net,
           nets_hours, tail_start, tail_interval
    FROM cycle_balance WHERE meter_id = id
    -- OFFSET keeps this a lookup by index, whatever the statistics of a growing table say.
    OFFSET 0
) AS lane;

-- name: plan
-- Nested loops make `grow` lock its rows in the order given, which is everyone's order.
SELECT add_partitions($1),
       set_config('enable_hashjoin', 'off', true),
       set_config('enable_mergejoin', 'off', true),
       set_config('enable_seqscan', 'off', true);

-- name: grow
-- Compare and set: whoever else changes the account or its reads writes this row anew.
WITH grown AS (
    UPDATE cycle_balance AS lane
    SET read_until = new.read_until,
        hour_net = new.hour_net,
        tail_start = new.tail_start,
        tail_interval = new.tail_interval,
        reads = lane.reads + new.reads,
        delivered = lane.delivered + new.delivered,
        received = lane.received + new.received,
        imported = lane.imported + new.imported,
        exported = lane.exported + new.exported,
        unpriced = lane.unpriced + new.unpriced,
        import_cost = lane.import_cost + new.import_cost::numeric * cost_unit,
        export_cost = lane.export_cost + new.export_cost::numeric * cost_unit
    FROM (
        SELECT unnest($1::text::integer[]), unnest($2::text::integer[]),
               unnest($3::text::bigint[]), unnest($4::text::integer[]),
               unnest($5::text::bigint[]), unnest($6::text::bigint[]),
               unnest($7::text::bigint[]), unnest($8::text::bigint[]),
               unnest($9::text::bigint[]), unnest($10::text::bigint[]),
               unnest($11::text::bigint[]), unnest($12::text::bigint[]),
               unnest($13::text::integer[]), unnest($14::text::smallint[]),
               unnest($15::text::tid[]), unnest($16::text::xid[])
    ) AS new (
        number, read_until, hour_net, reads, delivered, received, imported, exported, unpriced,
        import_cost, export_cost, cost_unit, tail_start, tail_interval, place, writer
    )
    WHERE lane.ctid = place AND lane.xmin = writer
    RETURNING number
)
SELECT array_agg(number) FROM grown;

-- name: extend
UPDATE read_run AS run
SET end_minute = more.end_minute,
    delivered = run.delivered || substr(more.delivered, 2),
    received = run.received || substr(more.received, 2),
    delivered_ranks = run.delivered_ranks || more.delivered_ranks,
    received_ranks = CASE WHEN coalesce(run.received_ranks, more.received_ranks) IS NOT NULL THEN
        coalesce(run.received_ranks, run.delivered_ranks)
        || coalesce(more.received_ranks, more.delivered_ranks)
    END
FROM unnest(
    $1::text[], $2::integer[], $3::smallint[], $4::integer[],
    $5::bytea[], $6::bytea[], $7::bytea[], $8::bytea[]
) AS more (
    meter_id, start_minute, interval_minutes, end_minute,
    delivered, received, delivered_ranks, received_ranks
)
WHERE (run.meter_id, run.start_minute, run.interval_minutes)
    = (more.meter_id, more.start_minute, more.interval_minutes);
