-- A spreadsheet drops the zeros from station 007, so keys go without them.
CREATE MACRO haul_key(survey, year, quarter, country, ship, gear, station, haul_number) AS
upper(concat_ws(
    '/', coalesce(survey, ''), year, quarter, country, ship, gear,
    coalesce(regexp_replace(station, '^0+(.)', '\1'), ''), haul_number
));

CREATE MACRO species_of(aphia, code_type, code) AS
coalesce(aphia, if(upper(code_type) = 'W', code, upper(code_type) || code));

-- LngtCode gives the unit and the class width: '.' and '0' are in millimetres.
CREATE MACRO centimetres(length_code, length_class) AS
CASE WHEN length_code IN ('.', '0') THEN length_class / 10
     WHEN length_code IN ('1', '2', '5') THEN length_class END;

CREATE MACRO class_width(length_code) AS
CASE length_code WHEN '.' THEN 0.1 WHEN '0' THEN 0.5 ELSE try_cast(length_code AS DOUBLE) END;

CREATE TABLE hl AS
SELECT *, species_of(aphia, code_type, code) AS species,
    haul_key(survey, year, quarter, country, ship, gear, station, haul_number) AS key
FROM input.hl;

CREATE TABLE ca AS
SELECT *, species_of(aphia, code_type, code) AS species,
    haul_key(survey, year, quarter, country, ship, gear, station, haul_number) AS key
FROM input.ca;

-- Hauls that were downloaded twice ---------------------------------------------------------------

-- Codes of ships and countries change between downloads, so two files also hold the same haul
-- where its time, place, gear and number agree. The copy that ICES calculated last is kept; then
-- the one with more length rows; then the one read last.
CREATE TABLE haul AS
WITH keyed AS (
    SELECT *, haul_key(survey, year, quarter, country, ship, gear, station, haul_number) AS key
    FROM input.hh
), matched AS (
    SELECT *,
        if(latitude IS NOT NULL AND count(*) OVER twins = count(DISTINCT file) OVER twins,
           max(key) OVER twins, key) AS same_haul
    FROM keyed LEFT JOIN (SELECT file, key, count(*) AS rows FROM hl GROUP BY ALL) USING (file, key)
    WINDOW twins AS (
        PARTITION BY year, month, day, try_cast(time AS INTEGER), latitude, longitude, gear, haul_number
    )
)
SELECT *, first(file) OVER best AS kept_file, first(key) OVER best AS sample
FROM matched
WINDOW best AS (
    PARTITION BY same_haul ORDER BY calculated DESC NULLS LAST, rows DESC NULLS LAST, row_id DESC
);

-- An HL or CA row goes with the HH row in its own file. Where they come in files of their own, the
-- latest file is used for each haul and species.
CREATE MACRO with_haul(records) AS TABLE
WITH linked AS (
    SELECT r.*, coalesce(h.sample, r.key) AS sample, h.kept_file, h.minutes,
        upper(h.data_type) AS data_type, own.key IS NOT NULL AS beside_its_haul
    FROM query_table(records) AS r
    LEFT JOIN (SELECT DISTINCT file, key FROM haul) AS own USING (file, key)
    LEFT JOIN (SELECT DISTINCT ON (key) key, sample FROM haul ORDER BY key, row_id) AS alias USING (key)
    LEFT JOIN (SELECT DISTINCT ON (sample) * FROM haul WHERE file = kept_file ORDER BY sample, row_id)
        AS h ON h.sample = alias.sample
)
SELECT *,
    CASE WHEN beside_its_haul AND file != kept_file
           OR file != first(file) OVER (
               PARTITION BY sample, species
               ORDER BY file = kept_file DESC, beside_its_haul, calculated DESC NULLS LAST, row_id DESC
           )
    THEN 'another copy of its haul was kept' END AS superseded
FROM linked;

CREATE TABLE measured AS FROM with_haul('hl');

-- Samples ----------------------------------------------------------------------------------------

-- A haul with no HL row for a species caught none, if the species was looked for. Hauls that share a
-- species list look for the species met in any of them. Lists differ where a download has only a
-- few species or other codes for them, where only some species were recorded, and where a survey
-- came without any lengths.
CREATE VIEW samples AS
SELECT
    h.row_id, h.sample, year, month, day, latitude, longitude, upper(rectangle) AS cell, gear,
    concat_ws(' ', survey, 'Q' || quarter) AS sampling_type,
    minutes / 60 AS effort,
    coalesce(calculated, 0) AS revision,
    concat_ws(
        ', ',
        if(f.species < 20, 'only ' || f.names, 'all species'),
        if(f.old_codes, 'old codes', NULL),
        if(standard_species != '1', 'StdSpecRecCode ' || standard_species, NULL),
        if(bycatch_species = '0', 'no bycatch', NULL),
        if(f.species IS NULL AND count(m.sample) OVER (PARTITION BY survey, year, quarter) = 0,
           'no lengths', NULL)
    ) AS species_list,
    CASE WHEN file != kept_file THEN 'another copy was kept, in ' || kept_file
         WHEN upper(validity) IS DISTINCT FROM 'V' THEN 'the haul is not valid (HaulVal)'
         WHEN coalesce(upper(data_type), '') NOT IN ('C', 'R', 'S', 'P')
             THEN 'DataType does not say how its numbers are scaled'
         WHEN coalesce(minutes, 0) <= 0 THEN 'the haul has no duration'
    END AS reason
FROM haul AS h
LEFT JOIN (SELECT DISTINCT sample FROM measured) AS m USING (sample)
LEFT JOIN (
    SELECT file, count(DISTINCT species) AS species, count(aphia) = 0 AS old_codes,
        string_agg(DISTINCT species, ' ' ORDER BY species) AS names
    FROM hl GROUP BY file
) AS f USING (file);

-- Lengths ----------------------------------------------------------------------------------------

-- Under DataType C the numbers are per hour; under R, S and P they are per haul.
CREATE VIEW lengths AS
SELECT
    row_id, sample, species, sex,
    centimetres(length_code, length_class) AS length,
    class_width(length_code) AS resolution,
    number AS count,
    coalesce(factor, if(data_type = 'C', 1, 0)) AS raising_factor,
    data_type = 'C' AS per_effort,
    CASE WHEN superseded IS NOT NULL THEN superseded
         WHEN species IS NULL AND number IS NULL THEN 'it only marks a haul with no catch'
         WHEN validity IS DISTINCT FROM 1 THEN 'SpecVal is not 1, so the catch at length is unknown'
    END AS reason
FROM measured;

-- No count marks a catch as unknown, where it would otherwise pass for zero or for complete.
CREATE VIEW catches AS
SELECT row_id, sample, species, NULL AS count
FROM measured WHERE superseded IS NULL AND species IS NOT NULL AND validity IS DISTINCT FROM 1;

-- Aged fish, which are picked by length class and so never add to the lengths --------------------

CREATE VIEW fish AS
SELECT
    row_id, sample, species, sex, age,
    centimetres(length_code, length_class) AS length,
    class_width(length_code) AS resolution,
    plus = '+' AS plus_group,
    grams / 1000 AS weight,  -- of one fish, however many the row stands for
    number AS count,
    CASE WHEN upper(maturity) IN ('1', '61', 'I', 'A', 'BA') THEN false
         WHEN upper(maturity) IN (
             '2', '3', '4', '5', '62', '63', '64', '65', 'II', 'III', 'IV', 'V',
             'B', 'BB', 'C', 'CA', 'CB', 'D', 'DA', 'DB', 'E'
         ) THEN true
    END AS mature,  -- abnormal fish (6, 66, F) are neither
    superseded AS reason
FROM with_haul('ca');

CREATE VIEW notes AS
SELECT format(
    'Hauls in both {} and {}: {:,}. The latter''s copy was kept, as the later or the fuller.',
    file, kept_file, count(*)
)
FROM haul WHERE file != kept_file GROUP BY file, kept_file
UNION ALL
SELECT format(
    'In {:,} of {:,} categories, TotalNo is not the sum of the numbers at length, which were used.',
    count(*) FILTER (differs), count(*)
)
FROM (
    SELECT abs(sum(number * factor) - min(total)) > greatest(0.5, 0.01 * min(total)) AS differs
    FROM measured SEMI JOIN (FROM samples WHERE reason IS NULL) USING (sample)
    WHERE superseded IS NULL AND validity = 1 GROUP BY sample, species, sex, category
) HAVING bool_or(differs)
UNION ALL
SELECT format('Hauls of surveys that came without any HL rows: {:,}. Their catches are unknown.', count(*))
FROM samples WHERE reason IS NULL AND species_list LIKE '%no lengths' HAVING count(*) > 0
UNION ALL
SELECT format('{} has no Survey column. Set tables.hh.constants.survey, and the same for hl and ca.', file)
FROM haul WHERE survey IS NULL GROUP BY file
UNION ALL
SELECT format('{} has no AphiaIDs, so its species have codes like {}. Name them in codes.species.', file, mode(species))
FROM hl GROUP BY file HAVING count(aphia) = 0 AND bool_or(upper(code_type) != 'W');
