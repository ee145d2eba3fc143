-- name: tallies
SELECT account_id, period_start, period_end, tally, series,
       reads, delivered, received, imported, exported, unpriced, import_cost, export_cost
FROM unnest($1::text[], $2::date[]) AS wanted (id, billed_through),
LATERAL (SELECT * FROM cycle_balance WHERE account_id = id AND period_end > billed_through OFFSET 0)
    AS cycle;

-- name: clear
DELETE FROM cycle_balance WHERE account_id = ANY ($1);

-- name: touched_by_prices
-- An hour that has been begun takes the mean of all its prices, also of those after its reads.
SELECT DISTINCT account_id
FROM cycle_balance, coalesce(((start_minute - read_until) % 60 + 60) % 60, 59) AS rest_of_hour
WHERE account_id = ANY ($1)
  AND (needs_all_prices OR read_until + rest_of_hour > $2 AND reads IS DISTINCT FROM 0);

-- name: clear_netted
DELETE FROM netted_span WHERE account_id = ANY ($1);

-- name: add_netted
INSERT INTO netted_span
SELECT * FROM unnest(
    $1::text[], $2::text[], $3::text[], $4::integer[], $5::integer[], $6::numeric[], $7::smallint[]
);

-- name: running
SELECT * FROM running_balance WHERE account_id = $1 ORDER BY period_start;

-- name: all
SELECT * FROM running_balance ORDER BY account_id, period_start;
