-- What operators read.

CREATE FUNCTION big_endian(bytes bytea) RETURNS bigint LANGUAGE sql IMMUTABLE AS $$
    SELECT ('x' || lpad(encode(bytes, 'hex'), 16, '0'))::bit(64)::bigint
$$;

CREATE FUNCTION packed_value(packed bytea, slot integer) RETURNS bigint LANGUAGE sql IMMUTABLE AS $$
    SELECT big_endian(substr(packed, 2 + slot * get_byte(packed, 0), get_byte(packed, 0)))
$$;

CREATE FUNCTION as_kwh(micro_kwh numeric) RETURNS numeric LANGUAGE sql IMMUTABLE AS $$
    SELECT micro_kwh * 0.000001
$$;

CREATE FUNCTION quality_of(rank bigint) RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT (ARRAY['estimated', 'actual', 'edited'])[rank & 3]
$$;

CREATE FUNCTION recorded_at_of(rank bigint) RETURNS timestamptz LANGUAGE sql STABLE AS $$
    SELECT 'epoch'::timestamptz + (((rank & ~(1::bigint << 62)) >> 3) || ' us')::interval
$$;

-- A row for each stored value, whether or not it counts.
CREATE VIEW stored_read AS
SELECT meter_id, start_minute AS run_start, channel, interval_minutes, rank,
       start_minute + slot * interval_minutes AS start_minute,
       packed_value(packed, slot) AS micro_kwh
FROM read_run,
     LATERAL (
         VALUES ('delivered', delivered, delivered_ranks),
                ('received', received, coalesce(received_ranks, delivered_ranks))
     ) AS side (channel, packed, words),
     LATERAL (
         SELECT (sum(slots) OVER so_far - slots)::integer, slots,
                CASE WHEN word < 0 THEN lag(word) OVER so_far ELSE word END
         FROM generate_series(1, length(words), 8) AS at,
              big_endian(substr(words, at, 8)) AS word,
              LATERAL (SELECT greatest(-word, 1)::integer) AS its (slots)
         WINDOW so_far AS (ORDER BY at)
     ) AS run (first_slot, slots, rank),
     generate_series(first_slot, first_slot + slots - 1) AS slot
WHERE rank <> 0;

-- A read counts unless a better one overlaps it, exactly as in billing/intervals.py.
CREATE VIEW counted_read AS
SELECT read.* FROM stored_read AS read JOIN meter USING (meter_id)
WHERE NOT mixed OR NOT EXISTS (
    SELECT FROM stored_read AS rival
    WHERE rival.meter_id = read.meter_id
      AND rival.run_start BETWEEN read.start_minute - 3000 AND read.start_minute + 1500
      AND rival.channel = read.channel
      AND rival.start_minute < read.start_minute + read.interval_minutes
      AND read.start_minute < rival.start_minute + rival.interval_minutes
      AND (rival.rank, read.interval_minutes, read.start_minute % read.interval_minutes)
        > (read.rank, rival.interval_minutes, rival.start_minute % rival.interval_minutes)
);

CREATE VIEW interval_reads AS
SELECT meter_id,
       to_timestamp(start_minute * 60::bigint) AS interval_start,
       interval_minutes,
       as_kwh(max(micro_kwh) FILTER (WHERE channel = 'delivered')) AS delivered_kwh,
       as_kwh(max(micro_kwh) FILTER (WHERE channel = 'received')) AS received_kwh,
       quality_of(max(rank) FILTER (WHERE channel = 'delivered')) AS delivered_quality,
       quality_of(max(rank) FILTER (WHERE channel = 'received')) AS received_quality,
       max(recorded_at_of(rank)) AS recorded_at
FROM counted_read
GROUP BY meter_id, start_minute, interval_minutes;

CREATE VIEW replaced_reads AS
SELECT meter_id,
       to_timestamp(start_minute * 60::bigint) AS interval_start,
       interval_minutes,
       (ARRAY['delivered', 'received'])[channel + 1] AS channel,
       as_kwh(micro_kwh) AS kwh,
       quality_of(rank) AS quality,
       recorded_at_of(rank) AS recorded_at,
       replaced_at
FROM replaced_read;

-- It goes day by day, so that a condition on account_id and day reads only those days.
CREATE VIEW hourly_net AS
SELECT account_id, day, hour_start, delivered_kwh, received_kwh,
       delivered_kwh - received_kwh AS net_kwh,
       greatest(delivered_kwh - received_kwh, 0) AS net_import_kwh,
       greatest(received_kwh - delivered_kwh, 0) AS net_export_kwh
FROM (
    SELECT account_id, day, date_trunc('hour', at, zone) AS hour_start,
           coalesce(sum(kwh) FILTER (WHERE channel = 'delivered'), 0) AS delivered_kwh,
           coalesce(sum(kwh) FILTER (WHERE channel = 'received'), 0) AS received_kwh
    FROM netted_span AS span,
         LATERAL (
             SELECT min(start_minute) / 1440 - 1, max(start_minute) / 1440 + 3 FROM read_run
             WHERE meter_id = span.meter_id
               AND start_minute BETWEEN span.start_minute - 3000 AND span.end_minute
         ) AS extent (first_day, last_day),
         generate_series(first_day, last_day) AS number,
         LATERAL (SELECT date '1970-01-01' + number) AS dated (day),
         LATERAL (
             SELECT to_timestamp(start_minute * 60::bigint) AS at, channel,
                    as_kwh(round(micro_kwh * multiplier)) AS kwh
             FROM counted_read
             WHERE meter_id = span.meter_id
               AND run_start BETWEEN number * 1440 - 3900 AND number * 1440 + 2200
               AND start_minute >= span.start_minute AND start_minute < span.end_minute
               AND (to_timestamp(start_minute * 60::bigint) AT TIME ZONE zone)::date = day
               AND (only_channel IS NULL OR (channel = 'received') = (only_channel = 1))
             OFFSET 0
         ) AS read
    GROUP BY account_id, day, hour_start
) AS hours;

CREATE VIEW running_balance AS
SELECT account_id, period_start, nullif(period_end, 'infinity') AS period_end,
       delivered_kwh, received_kwh, net_import_kwh, net_export_kwh, billed_kwh,
       charges_usd, credit_usd, total_usd, bank_kwh, bank_usd, prices_missing
FROM cycle_balance
WHERE delivered_kwh IS NOT NULL
UNION ALL
SELECT account_id, period_start, period_end,
       trim_scale(as_kwh(delivered)), trim_scale(as_kwh(received)),
       trim_scale(as_kwh(net_import)), trim_scale(as_kwh(net_export)), trim_scale(as_kwh(billed)),
       charges * 0.01, earned * 0.01, total * 0.01,
       trim_scale(as_kwh(bank_kwh)), bank_cents * 0.01, prices_missing
FROM lane_balance;

CREATE VIEW bills AS
SELECT account_id, period_start, period_end, version,
       bill_id, event_id,
       (event ->> 'issued_on')::date AS issued_on,
       (event ->> 'true_up')::boolean AS true_up,
       (event ->> 'final')::boolean AS final,
       (event #>> '{usage,delivered_kwh}')::numeric AS delivered_kwh,
       (event #>> '{usage,received_kwh}')::numeric AS received_kwh,
       (event #>> '{usage,billed_kwh}')::numeric AS billed_kwh,
       (event ->> 'total')::numeric AS total_usd,
       (event ->> 'payout')::numeric AS payout_usd,
       (event ->> 'deferred')::numeric AS deferred_usd,
       (event #>> '{bank,kwh,closing}')::numeric AS bank_kwh,
       (event #>> '{bank,usd,closing}')::numeric AS bank_usd,
       event
FROM latest_bill
WHERE NOT cancelled;

CREATE VIEW bill_lines AS
SELECT account_id, period_start, period_end, event_id, line_number,
       name, kind, service, quantity, unit, price, amount AS amount_usd,
       tier, series, season, time_of_use, host
FROM bills,
     ROWS FROM (
         json_to_recordset(event -> 'lines') AS (
             name text, kind text, service text, quantity numeric, unit text, price numeric,
             amount numeric, tier integer, series text, season text, time_of_use text, host text
         )
     ) WITH ORDINALITY AS line (
         name, kind, service, quantity, unit, price, amount, tier, series, season, time_of_use,
         host, line_number
     );

CREATE VIEW credit_ledger AS
SELECT entry.id, entry.account_id, period_start, period_end, version, event_id,
       unit, kind, amount, other_account_id, reverses,
       sum(amount) OVER (PARTITION BY entry.account_id, unit ORDER BY entry.id) AS balance,
       issued_at
FROM ledger_entry AS entry JOIN bill USING (event_id);

CREATE VIEW held_bills AS
SELECT account_id, period_start, period_end,
       CASE WHEN waiting_until IS NULL THEN 'held' ELSE 'waiting' END AS state,
       causes, reason, waiting_until, since
FROM hold;

CREATE VIEW dead_letters AS
SELECT id, topic, partition, "offset", reason, rejected_at, resent_at, key, value FROM dead_letter;

CREATE VIEW requests AS SELECT request_id, received_at, answered_at, body, reply FROM request;

CREATE VIEW releases AS SELECT account_id, stored_at, body::json AS release FROM release;
