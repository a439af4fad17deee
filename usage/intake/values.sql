-- Reading a cell's text as a value. What is not surely understood gives NULL: DuckDB's own
-- casts would round 1.5, ignore "PM", and take 99 as an offset.

CREATE MACRO tidy(cell) AS nullif(trim(cell, E' \t\r\n' || chr(160)), '');

CREATE MACRO whole_number(cell) AS CASE
    WHEN regexp_full_match(cell, '\d+') THEN try_cast(cell AS BIGINT)
    WHEN regexp_full_match(cell, '\d+\.00?|[1-9]\d{0,2}(,\d{3})+')
        THEN try_cast(replace(split_part(cell, '.', 1), ',', '') AS BIGINT)
END;

CREATE MACRO is_iso(cell) AS regexp_full_match(
    cell,
    '\d{4}-\d\d?-\d\d?([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?(Z|[+-](0\d|1[0-4])(:?[0-5]\d)?)?)?'
);

-- The day and month of a date like 31/01/2025, in the order written.
CREATE MACRO day_or_month(cell, place) AS
    try_cast(regexp_extract(cell, '^(\d\d?)[/.-](\d\d?)[/.-]\d{4}\b', ['a', 'b'])[place] AS INT);

CREATE MACRO respelled(cell, date_order) AS upper(cell)
    .regexp_replace(' ?(UTC|GMT)$', 'Z')
    .regexp_replace(' ([+-]\d\d:?\d\d)$', '\1')
    .regexp_replace('^(\d{4})(\d\d)(\d\d)$', '\1-\2-\3')
    .regexp_replace('^(\d{4})[/.](\d\d?)[/.](\d\d?)\b', '\1-\2-\3')
    .regexp_replace(
        '^(\d\d?)[/.-](\d\d?)[/.-](\d{4})\b',
        CASE date_order WHEN 'dmy' THEN '\3-\2-\1' WHEN 'mdy' THEN '\3-\1-\2' ELSE '' END
    );

CREATE MACRO iso(cell, date_order) AS CASE
    WHEN is_iso(cell) THEN cell
    WHEN is_iso(respelled(cell, date_order)) THEN respelled(cell, date_order)
END;

-- A cast to plain TIMESTAMP would drop the offset.
CREATE MACRO utc_time(cell, date_order) AS
    make_timestamp(epoch_us(try_cast(iso(cell, date_order) AS TIMESTAMPTZ)));

CREATE MACRO plain_date(cell, date_order) AS try_cast(
    regexp_extract(iso(cell, date_order), '^([\d-]+)([T ]0?0:00(:00(\.0+)?)?Z?)?$', 1) AS DATE
);

-- 2025-01, or 2025-01-01, which is what a spreadsheet makes of it.
CREATE MACRO plain_month(cell, date_order) AS CASE
    WHEN regexp_full_match(cell, '\d{4}[-/]\d\d?')
        THEN try_cast(replace(cell, '/', '-') || '-01' AS DATE)
    WHEN day(plain_date(cell, date_order)) = 1 THEN plain_date(cell, date_order)
END;
