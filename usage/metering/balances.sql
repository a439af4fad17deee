-- From `carried` (last month's result) and `events` (this month's), who was live in the month.
-- Within a month, only a start can make something count, so no timeline is needed: `first_day`
-- comes from the first start, and `live`, at the month's end, from the last start and end.
-- At the same instant, starts come before ends.

CREATE TABLE moves AS
SELECT time, medium, device AS address, "user", event,
    if(medium = 'wallet', coalesce(pass, ''), '') AS pass,
    CASE medium
        WHEN 'app' THEN event IN ('register', 'install', 'open')
        WHEN 'wallet' THEN event = 'pass_install'
        WHEN 'email' THEN event = 'subscribe'
        WHEN 'open' THEN event = 'register'
        ELSE event = 'opt_in'
    END AS starts,
    CASE medium
        WHEN 'app' THEN event = 'uninstall'
        WHEN 'web' THEN event IN ('opt_out', 'uninstall')
        WHEN 'wallet' THEN event IN ('pass_delete', 'pass_expire')
        WHEN 'email' THEN event IN ('unsubscribe', 'delete')
        WHEN 'sms' THEN event IN ('opt_out', 'delete')
        WHEN 'open' THEN event = 'delete'
    END AS ends
FROM events WHERE medium IN ('app', 'web', 'wallet', 'email', 'sms', 'open');

-- A wallet event that names no device ends every copy of its pass.
CREATE TABLE withdrawn AS
SELECT medium, pass, max(time) AS withdrawn_at FROM moves
WHERE medium = 'wallet' AND ends AND address IS NULL GROUP BY ALL;

CREATE TABLE addresses AS
WITH this_month AS (
    SELECT medium, address, pass,
        min(time) FILTER (starts) AS first_start, max(time) FILTER (starts) AS last_start,
        max(time) FILTER (ends) AS last_end,
        min(time) FILTER (event != 'send') AS first_active,
        max(time) FILTER (event != 'send') AS last_active,
        (max({'time': time, 'user': "user"}) FILTER ("user" IS NOT NULL)).user AS new_user
    FROM moves WHERE address IS NOT NULL GROUP BY ALL
), joined AS (
    SELECT *, coalesce(last_start, if(live, '-infinity'::TIMESTAMP, NULL)) AS since,
        -- Activity that comes after the lapse does not revive an address. Only a start does.
        if(
            last_start IS NOT NULL OR first_active <= last_seen + INTERVAL 12 MONTH,
            last_active,
            last_seen
        ) AS seen
    FROM (FROM carried WHERE medium != 'pass') FULL JOIN this_month USING (medium, address, pass)
    LEFT JOIN withdrawn USING (medium, pass)
)
SELECT medium, address, pass, coalesce(new_user, "user") AS "user", seen AS last_seen, since,
    if(joined.live, 1, day(first_start)) AS first_day,
    since IS NOT NULL
        AND NOT coalesce(greatest(last_end, withdrawn_at) >= since, false)
        AND (medium NOT IN ('app', 'web') OR seen >= getvariable('next_month') - INTERVAL 12 MONTH)
        AS live
FROM joined;

CREATE TABLE passes AS
WITH started AS (
    SELECT pass, min(day) AS first_day, max(time) AS since FROM (
        SELECT pass, day(time) AS day, time FROM moves
        WHERE medium = 'wallet' AND pass != '' AND event IN ('pass_create', 'pass_install')
        UNION ALL
        SELECT pass, 1, '-infinity'::TIMESTAMP FROM carried WHERE medium = 'pass'
    ) GROUP BY pass
), gone AS (
    -- When each copy went. Ending a copy that is not installed does nothing.
    SELECT copy.pass, min(time) AS gone_at FROM addresses AS copy
    JOIN moves ON moves.medium = 'wallet' AND moves.ends AND moves.pass = copy.pass
        AND moves.address = copy.address AND moves.time >= copy.since
    WHERE copy.medium = 'wallet' AND NOT EXISTS (
        FROM moves AS everywhere
        WHERE everywhere.medium = 'wallet' AND everywhere.ends AND everywhere.address IS NULL
            AND everywhere.pass = copy.pass AND everywhere.time BETWEEN copy.since AND moves.time
    )
    GROUP BY copy.pass, copy.address
)
SELECT pass, first_day,
    pass IN (SELECT pass FROM addresses WHERE medium = 'wallet' AND live)
        OR NOT coalesce(greatest(withdrawn_at, last_gone) >= since, false) AS live
FROM started LEFT JOIN withdrawn USING (pass)
LEFT JOIN (SELECT pass, max(gone_at) AS last_gone FROM gone GROUP BY pass) USING (pass);

-- An address that is not live is carried for its user, who still owns it if it starts again.
CREATE VIEW carried_on AS
SELECT medium, address, pass, "user", last_seen, live FROM addresses
WHERE live OR "user" IS NOT NULL
UNION ALL
SELECT 'pass', '', pass, NULL, NULL, true FROM passes WHERE live;
