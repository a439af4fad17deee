-- Works out which addresses and passes were live in one app's month. An address is a device on a
-- medium, like an email address. The inputs are this month's events, and what last month carried out.
--
-- Only a start can make something count, so no timeline is needed. `first_day` comes from the
-- month's first start. `live`, which is about the month's end, comes from its last start and last
-- end. At the same instant, starts come before ends.

-- Each new event, with whether it starts or ends its address.
CREATE VIEW address_events AS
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
FROM $events WHERE medium IN ('app', 'web', 'wallet', 'email', 'sms', 'open');

-- All that the rest needs to know of the month's events is in these two tables. So the month's next
-- count starts from them.
CREATE TABLE activity AS
SELECT medium, address, pass, min(first_start) AS first_start, max(last_start) AS last_start,
    max(last_end) AS last_end, min(first_active) AS first_active, max(last_active) AS last_active,
    max(last_user) AS last_user
FROM (
    SELECT medium, address, pass,
        if(starts, time, NULL) AS first_start, first_start AS last_start,
        if(ends, time, NULL) AS last_end,
        if(event != 'send', time, NULL) AS first_active, first_active AS last_active,
        if("user" IS NOT NULL, {'time': time, 'user': "user"}, NULL) AS last_user
    FROM address_events WHERE address IS NOT NULL
    $with_earlier_activity
) GROUP BY ALL;

CREATE TABLE wallet_events AS
FROM address_events WHERE medium = 'wallet' AND (ends OR event IN ('pass_create', 'pass_install'))
$with_earlier_wallet_events;

-- A wallet event that names no device ends every copy of its pass.
CREATE TABLE withdrawn AS
SELECT medium, pass, max(time) AS withdrawn_at FROM wallet_events
WHERE medium = 'wallet' AND ends AND address IS NULL GROUP BY ALL;

-- `first_day` is NULL for an address that did not count in this month.
CREATE TABLE addresses AS
WITH carried AS (
    -- The file may be from several months ago, if none since had events. Addresses lapse meanwhile.
    SELECT * REPLACE (
        live AND (medium NOT IN ('app', 'web') OR last_seen >= $month::TIMESTAMP - INTERVAL 12 MONTH)
        AS live
    ) FROM $carried_in WHERE medium != 'pass'
), joined AS (
    SELECT *, coalesce(last_start, if(live, '-infinity'::TIMESTAMP, NULL)) AS since,
        -- An address lapses after 12 idle months. Later activity does not revive it; a start does.
        if(
            last_start IS NOT NULL OR first_active <= last_seen + INTERVAL 12 MONTH,
            last_active,
            last_seen
        ) AS seen
    FROM carried FULL JOIN activity USING (medium, address, pass)
    LEFT JOIN withdrawn USING (medium, pass)
)
SELECT medium, address, pass, coalesce(last_user.user, "user") AS "user", seen AS last_seen, since,
    if(joined.live, 1, day(first_start)) AS first_day,
    since IS NOT NULL
        AND NOT coalesce(greatest(last_end, withdrawn_at) >= since, false)
        AND (medium NOT IN ('app', 'web') OR seen >= $next_month::TIMESTAMP - INTERVAL 12 MONTH)
        AS live
FROM joined;

-- A pass is live from its creation or an install, until it is ended everywhere or its last copy goes.
CREATE TABLE passes AS
WITH started AS (
    SELECT pass, min(day) AS first_day, max(time) AS since FROM (
        SELECT pass, day(time) AS day, time FROM wallet_events
        WHERE medium = 'wallet' AND pass != '' AND event IN ('pass_create', 'pass_install')
        UNION ALL
        SELECT pass, 1, '-infinity'::TIMESTAMP FROM $carried_in WHERE medium = 'pass'
    ) GROUP BY pass
), gone AS (
    -- When each installed copy was removed. Ending a copy that is not installed does nothing.
    SELECT copy.pass, min(time) AS gone_at FROM addresses AS copy
    JOIN wallet_events AS ending ON ending.medium = 'wallet' AND ending.ends
        AND ending.pass = copy.pass AND ending.address = copy.address AND ending.time >= copy.since
    WHERE copy.medium = 'wallet' AND NOT EXISTS (
        FROM wallet_events AS everywhere
        WHERE everywhere.medium = 'wallet' AND everywhere.ends AND everywhere.address IS NULL
            AND everywhere.pass = copy.pass AND everywhere.time BETWEEN copy.since AND ending.time
    )
    GROUP BY copy.pass, copy.address
)
SELECT pass, first_day,
    pass IN (SELECT pass FROM addresses WHERE medium = 'wallet' AND live)
        OR NOT coalesce(greatest(withdrawn_at, last_gone) >= since, false) AS live
FROM started LEFT JOIN withdrawn USING (pass)
LEFT JOIN (SELECT pass, max(gone_at) AS last_gone FROM gone GROUP BY pass) USING (pass);

-- The next month's start. An ended address is kept if it has a user, who owns it if it starts again.
CREATE VIEW carried_out AS
SELECT medium, address, pass, "user", last_seen, live FROM addresses
WHERE live OR "user" IS NOT NULL
UNION ALL
SELECT 'pass', '', pass, NULL, NULL, true FROM passes WHERE live;
