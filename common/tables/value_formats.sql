-- DuckDB macros that read a cell's text as a number, a time or a date. Text that is not surely
-- understood gives NULL. DuckDB's own casts are too lenient: they would round 1.5 to a whole
-- number, ignore "PM", and accept +99 as a zone.
--
-- `[x].apply(lambda name: …)[1]` is how a macro gives x a name. Without it, DuckDB would work x
-- out again at each use.

-- A number like 1e+05 or 1.125e0, written out. A spreadsheet shows a long number as 1.23457E+11,
-- and has then lost its last digits, so that form gives NULL.
CREATE MACRO from_exponent(cell) AS CASE
    WHEN regexp_full_match(cell, '\d+([.,]\d+)?[eE][+-]?\d\d?')
        AND NOT regexp_full_match(cell, '\d([.,]\d+)?E\+(1[1-9]|[2-9]\d)')
    THEN regexp_replace(try_cast(replace(cell, ',', '.') AS DECIMAL(38, 18))::TEXT, '\.?0+$', '')
END;

-- A number without its separators: 1,234.50, or 1.234,50 with a decimal comma, gives 1234.50.
-- While the decimal mark is not known, it is blank, and a number with either sign gives NULL.
CREATE MACRO plain_number(cell, decimal_mark) AS [
    if(decimal_mark = 'comma', translate(cell, '.,', ',.'), cell)
].apply(lambda text: CASE
    WHEN regexp_full_match(
        text, '(\d+|[1-9]\d{0,2}([, ''\x{2019}\x{a0}\x{2009}\x{202f}]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d+)?|\.\d+'
    ) THEN if(
        decimal_mark = '' AND regexp_matches(text, '[.,]'),
        NULL,
        regexp_replace(text, '[^\d.]', '', 'g').regexp_replace('^\.', '0.')
    )
    ELSE from_exponent(cell)
END)[1];

-- A number rounded half up to 9 places. The cast does the rounding.
CREATE MACRO quantity_of(cell, decimal_mark) AS try_cast(plain_number(cell, decimal_mark) AS DECIMAL(38, 9));

-- The two parts in which a quantity is stored: 2.5 is 2, and 500,000,000 billionths.
CREATE MACRO whole_part(cell, decimal_mark) AS CASE
    WHEN regexp_full_match(cell, '\d+') THEN try_cast(cell AS BIGINT)
    ELSE try_cast(floor(quantity_of(cell, decimal_mark)) AS BIGINT)
END;
CREATE MACRO billionths_part(cell, decimal_mark) AS CASE
    WHEN contains(cell, '.') OR contains(cell, ',') OR contains(cell, '-')
        THEN coalesce((quantity_of(cell, decimal_mark) % 1 * 1000000000)::INT, 0)
    ELSE 0
END;

-- A whole number: 1,200 or 5.0, but not 5.5.
CREATE MACRO whole_number(cell, decimal_mark) AS
    if(billionths_part(cell, decimal_mark) = 0, whole_part(cell, decimal_mark), NULL);

-- Whether the text is an ISO date or time, like 2025-01-31T14:05:00+09:00.
CREATE MACRO is_iso(cell) AS regexp_full_match(
    cell,
    '\d{4}-\d\d?-\d\d?([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?(Z|[+-](0\d|1[0-4])(:?[0-5]\d)?)?)?'
);

-- The first ('a') or second ('b') number of a date like 31/01/2025.
CREATE MACRO day_or_month(cell, place) AS try_cast(
    regexp_extract(cell, '^(\d\d?)[/.-](\d\d?)[/.-](?:\d\d){1,2}\b', ['a', 'b'])[place] AS INT
);

-- 31/01/25 gives 31/01/2025, and 31/01/97 gives 31/01/1997.
CREATE MACRO with_century(text) AS text
    .regexp_replace('^(\w+[ /.-]\w+[ /.-])(9\d)$', '\119\2')
    .regexp_replace('^(\w+[ /.-]\w+[ /.-])(\d\d)$', '\120\2');

-- A date like 2025/1/31, JAN 31, 2025 or 31.01.2025, as 2025-01-31.
CREATE MACRO iso_date(text, date_order) AS CASE
    WHEN regexp_matches(text, '^\d{4}\D') AND NOT regexp_matches(text, '[A-Z]')
        THEN regexp_replace(text, '^(\d{4})\D{1,2}(\d\d?)\D{1,2}(\d\d?)[.일日]?$', '\1-\2-\3')
    WHEN regexp_matches(text, '[A-Z]') THEN try_strptime(
        with_century(
            text.regexp_replace('(\d)(ST|ND|RD|TH)\b', '\1').regexp_replace('SEPT\b', 'SEP')
                .regexp_replace('[ ,./-]+', ' ', 'g')
        ),
        ['%b %d %Y', '%d %b %Y', '%B %d %Y', '%d %B %Y', '%Y %b %d']
    )::DATE::TEXT
    ELSE with_century(text).regexp_replace(
        '^(\d\d?)[/.-](\d\d?)[/.-](\d{4})$',
        CASE date_order WHEN 'dmy' THEN '\3-\2-\1' WHEN 'mdy' THEN '\3-\1-\2' ELSE '' END
    )
END;

-- Rewrites the upper-case times of programs, and Korean and Japanese ones, as people write them.
CREATE MACRO usual_spelling(text) AS text
    .regexp_replace('^\[(.*)\]$', '\1')
    -- Web servers: 31/JAN/2025:23:00:00 -0200
    .regexp_replace('^(\d\d?/[A-Z]+/\d{4}):', '\1 ')
    -- A name after the offset. Go: +0900 KST. JavaScript: GMT+0900 (KOREA). Java: +09:00[ASIA/SEOUL]
    .regexp_replace('(:\d\d(?:\.\d+)? ?(?:GMT)?(?:[+-]\d\d:?\d\d|Z))(?: [A-Z]{3,5}| [+-]\d{2,4}| \(.*\)|\[.*\])(?: M=\S+)?$', '\1')
    -- Java and C put the year last: JAN 03 09:00:00 UTC 2025
    .regexp_replace('^([A-Z]{3} \d\d?) (\d\d?:\d\d:\d\d(?: \S+)?) (\d{4})$', '\1 \3 \2')
    .regexp_replace(' (?:UTC|GMT)([+-])(\d)$', ' \10\2:00').regexp_replace(' (?:UTC|GMT)([+-]\d\d)$', ' \1:00')
    -- Unlike CST, these two names each mean one zone.
    .regexp_replace(' [KJ]ST$', ' +09:00')
    -- A weekday, like (金) or 금요일
    .regexp_replace(' ?(\([月火水木金土日월화수목금토일]\)|[월화수목금토일]요일|[月火水木金土日]曜日)', '')
    .regexp_replace('(\d\d?)[時시] ?(\d\d?)[分분] ?(\d\d?)[秒초]', '\1:\2:\3')
    .regexp_replace('(\d\d?)[時시] ?(\d\d?)[分분]', '\1:\2')
    .regexp_replace(' ?(?:오전|午前) ?(?:0?0|12)(:[\d:.]+)', ' 12\1 AM')
    .regexp_replace(' ?(?:오후|午後) ?(?:0?0|12)(:[\d:.]+)', ' 12\1 PM')
    .regexp_replace(' ?(?:오전|午前) ?(\d[\d:.]+)', ' \1 AM')
    .regexp_replace(' ?(?:오후|午後) ?(\d[\d:.]+)', ' \1 PM')
    .regexp_replace('([日일])(\d)', '\1 \2');

-- A time as people write it, like Fri, 31 Jan 2025 2:05 PM UTC, in ISO form.
CREATE MACRO written_time(cell, date_order) AS [
    upper(cell).regexp_replace('[\s\x{a0}\x{202f}]+', ' ', 'g')
        .regexp_replace('^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ', '').usual_spelling()
        .regexp_replace('^(\d{4})(\d\d)(\d\d)(T|\d{6}$|$)', '\1-\2-\3 \4')
        .regexp_replace(' T?(\d\d)(\d\d)(\d\d)(Z?)$', ' \1:\2:\3\4')
        .regexp_replace('^(\S+) T$', '\1').regexp_replace(' T(\d)', ' \1').trim()
        .regexp_extract(
            '^(.*?)(?:(?:,? (?:AT )?|T)(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([AP]M)? ?(Z|UTC|GMT)?([+-][\d:]+)?)?$',
            ['day', 'hour', 'rest', 'half', 'utc', 'zone']
        )
].apply(lambda part: iso_date(part.day, date_order) || CASE
    WHEN part.hour = '' THEN ''
    WHEN part.half = '' OR part.hour::INT BETWEEN 1 AND 12 THEN concat(
        ' ',
        CASE part.half WHEN '' THEN part.hour::INT ELSE part.hour::INT % 12 + if(part.half = 'PM', 12, 0) END,
        replace(part.rest, ',', '.'),
        if(part.zone = '' AND part.utc != '', 'Z', part.zone)
    )
END)[1];

-- A time given as a number, in ISO form. The number of digits shows the unit: Excel's days have
-- five, and since 1990 Unix seconds, milli-, micro- and nanoseconds each have their own lengths.
CREATE MACRO numeric_time(cell) AS CASE
    WHEN regexp_full_match(cell, '\d{5}([.,]\d+)?') THEN (
        TIMESTAMP '1899-12-30' + to_milliseconds(round(replace(cell, ',', '.')::DOUBLE * 86400000)::BIGINT)
    )::TEXT
    WHEN regexp_full_match(cell, '\d{9,10}(\.\d+)?')
        THEN make_timestamp(floor(cell::DECIMAL(38, 20) * 1000000)::BIGINT)::TEXT || 'Z'
    WHEN regexp_full_match(cell, '\d{12,13}(\.0)?') THEN make_timestamp_ms(cell::BIGINT)::TEXT || 'Z'
    WHEN regexp_full_match(cell, '\d{15,16}') THEN make_timestamp(cell::BIGINT)::TEXT || 'Z'
    WHEN regexp_full_match(cell, '\d{18,19}') THEN make_timestamp(cell[:-4]::BIGINT)::TEXT || 'Z'
END;

-- Any time that is understood, in ISO form.
CREATE MACRO iso(cell, date_order) AS CASE
    WHEN is_iso(cell) THEN cell
    ELSE [coalesce(numeric_time(cell), written_time(cell, date_order))]
        .apply(lambda text: if(is_iso(text), text, NULL))[1]
END;

-- A time in UTC. The two commonest forms are tried first, for speed. The rest go through
-- TIMESTAMPTZ, because a cast to plain TIMESTAMP would ignore the zone.
CREATE MACRO utc_time(cell, date_order) AS coalesce(
    CASE strlen(cell)
        WHEN 20 THEN try_strptime(cell, '%Y-%m-%dT%H:%M:%SZ')
        WHEN 24 THEN try_strptime(cell, '%Y-%m-%dT%H:%M:%S.%gZ')
    END,
    make_timestamp(epoch_us(try_cast(iso(cell, date_order) AS TIMESTAMPTZ)))
);

-- A date. It may be followed by midnight, as spreadsheets write it, but by no other time.
CREATE MACRO plain_date(cell, date_order) AS try_cast(
    regexp_extract(iso(cell, date_order), '^([\d-]+)([T ]0?0:00(:00(\.0+)?)?(Z|\+00(:?00)?)?)?$', 1) AS DATE
);

-- A month, as its first day: 2025-01, 01/2025, Jan 2025, Jan-25 or 2025-01-01.
CREATE MACRO plain_month(cell, date_order) AS [
    plain_date(
        cell.regexp_replace('^(\d{4})[-/.]?(\d\d)$|^(\d{4})[-/.](\d)$', '\1\3-\2\4-01')
            .regexp_replace('^(\d\d?)[-/.](\d{4})$', '\2-\1-01')
            .regexp_replace('^(\d{4})[年년] ?(\d\d?)[月월]$', '\1-\2-01')
            .regexp_replace('^([A-Za-z]+)[ -](\d+)$', '1 \1 \2'),
        date_order
    )
].apply(lambda first: if(day(first) = 1, first, NULL))[1];

-- A time from two columns. If the second holds more than a time of day, it is used alone.
CREATE MACRO date_and_time(day, clock) AS CASE
    WHEN regexp_matches(clock, '^(오전|오후|午前|午後)? ?\d\d?[:時시]') AND day IS NOT NULL
        THEN regexp_replace(day, '[T ]0?0:00(:00(\.0+)?)?$', '') || ' ' || clock
    ELSE clock
END;

-- Whether an id is a long number that a spreadsheet has rounded, like 1.03E+19.
CREATE MACRO is_rounded_id(cell) AS CASE
    WHEN strlen(cell) < 26 AND cell[2] IN ('.', ',', 'E', 'e')
        THEN regexp_full_match(cell, '\d([.,]\d+[Ee]\+?|[Ee]\+)\d\d')
    ELSE false
END;
