-- Reading a cell's text as a value. What is not surely understood gives NULL: DuckDB's own
-- casts would round 1.5, ignore "PM", and take 99 as an offset.
-- `[x].apply(lambda name: …)[1]` names a value, which a macro would work out at each use.

-- A number, spelled plainly: 1,234.50 or, with a decimal comma, 1.234,50 gives 1234.50.
CREATE MACRO plain_number(cell, decimal_mark) AS [
    if(decimal_mark = 'comma', translate(cell, '.,', ',.'), cell)
].apply(lambda text: CASE
    WHEN regexp_full_match(
        text, '(\d+|[1-9]\d{0,2}([, ''\x{2019}\x{a0}\x{2009}\x{202f}]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d+)?'
    ) THEN regexp_replace(text, '[^\d.]', '', 'g')
END)[1];

-- Three zeros after the mark are not dropped: 5.000 may be five thousand.
CREATE MACRO whole_number(cell, decimal_mark) AS CASE
    WHEN regexp_full_match(cell, '\d+') THEN try_cast(cell AS BIGINT)
    ELSE try_cast(regexp_extract(plain_number(cell, decimal_mark), '^(\d+)(\.(00?|0{4,}))?$', 1) AS BIGINT)
END;

CREATE MACRO is_iso(cell) AS regexp_full_match(
    cell,
    '\d{4}-\d\d?-\d\d?([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?(Z|[+-](0\d|1[0-4])(:?[0-5]\d)?)?)?'
);

-- The day and month of a date like 31/01/2025, in the order written.
CREATE MACRO day_or_month(cell, place) AS try_cast(
    regexp_extract(cell, '^(\d\d?)[/.-](\d\d?)[/.-](?:\d\d){1,2}\b', ['a', 'b'])[place] AS INT
);

CREATE MACRO with_century(text) AS text
    .regexp_replace('^(\w+[ /.-]\w+[ /.-])(9\d)$', '\119\2')
    .regexp_replace('^(\w+[ /.-]\w+[ /.-])(\d\d)$', '\120\2');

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

CREATE MACRO written_time(cell, date_order) AS [
    upper(cell).regexp_replace('[\s\x{a0}\x{202f}]+', ' ', 'g')
        .regexp_replace('^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ', '')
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

-- Since 1990, each unit of Unix time has its own number of digits; Excel's days have five.
CREATE MACRO counted_time(cell) AS CASE
    WHEN regexp_full_match(cell, '\d{5}([.,]\d+)?') THEN (
        TIMESTAMP '1899-12-30' + to_milliseconds(round(replace(cell, ',', '.')::DOUBLE * 86400000)::BIGINT)
    )::TEXT
    WHEN regexp_full_match(cell, '\d{9,10}(\.\d+)?')
        THEN make_timestamp(floor(cell::DECIMAL(38, 20) * 1000000)::BIGINT)::TEXT || 'Z'
    WHEN regexp_full_match(cell, '\d{12,13}(\.0)?') THEN make_timestamp_ms(cell::BIGINT)::TEXT || 'Z'
    WHEN regexp_full_match(cell, '\d{15,16}') THEN make_timestamp(cell::BIGINT)::TEXT || 'Z'
    WHEN regexp_full_match(cell, '\d{18,19}') THEN make_timestamp(cell[:-4]::BIGINT)::TEXT || 'Z'
END;

CREATE MACRO iso(cell, date_order) AS CASE
    WHEN is_iso(cell) THEN cell
    ELSE [coalesce(counted_time(cell), written_time(cell, date_order))]
        .apply(lambda text: if(is_iso(text), text, NULL))[1]
END;

-- The commonest forms are tried first, for speed. A cast to plain TIMESTAMP would drop the offset.
CREATE MACRO utc_time(cell, date_order) AS coalesce(
    CASE strlen(cell)
        WHEN 20 THEN try_strptime(cell, '%Y-%m-%dT%H:%M:%SZ')
        WHEN 24 THEN try_strptime(cell, '%Y-%m-%dT%H:%M:%S.%gZ')
    END,
    make_timestamp(epoch_us(try_cast(iso(cell, date_order) AS TIMESTAMPTZ)))
);

CREATE MACRO plain_date(cell, date_order) AS try_cast(
    regexp_extract(iso(cell, date_order), '^([\d-]+)([T ]0?0:00(:00(\.0+)?)?(Z|\+00(:?00)?)?)?$', 1) AS DATE
);

-- 2025-01, 01/2025, Jan 2025, Jan-25, or 2025-01-01, which is what a spreadsheet makes of them.
CREATE MACRO plain_month(cell, date_order) AS [
    plain_date(
        cell.regexp_replace('^(\d{4})[-/.]?(\d\d)$|^(\d{4})[-/.](\d)$', '\1\3-\2\4-01')
            .regexp_replace('^(\d\d?)[-/.](\d{4})$', '\2-\1-01')
            .regexp_replace('^([A-Za-z]+)[ -](\d+)$', '1 \1 \2'),
        date_order
    )
].apply(lambda first: if(day(first) = 1, first, NULL))[1];

-- A long number that a spreadsheet has rounded, like 1.03E+19.
CREATE MACRO is_damaged(cell) AS CASE
    WHEN strlen(cell) < 26 AND cell[2] IN ('.', ',', 'E', 'e')
        THEN regexp_full_match(cell, '\d([.,]\d+[Ee]\+?|[Ee]\+)\d\d')
    ELSE false
END;
