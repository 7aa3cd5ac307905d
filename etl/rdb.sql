-- Each table's `key` columns are joined into its column `sample`, which names the trip or station.

-- lenCls is in millimetres, whatever lenCode says of the class width.
CREATE MACRO class_width(length_code) AS
CASE lower(length_code)
    WHEN 'mm' THEN 0.1 WHEN 'scm' THEN 0.5 WHEN 'cm' THEN 1 WHEN '25mm' THEN 2.5 WHEN '5cm' THEN 5
END;

-- A length row belongs to the species-list row of its sex, or else to the one with no sex.
CREATE TABLE measured AS
SELECT hl.*, sl.row_id AS list_row, sl.length_code, sl.grams / nullif(sl.sampled_grams, 0) AS factor
FROM input.hl
LEFT JOIN input.sl
    ON sl.sample = hl.sample AND sl.species = hl.species AND sl.category = hl.category
    AND [sl.use, sl.size_scale, sl.size, sl.subsample]
        IS NOT DISTINCT FROM [hl.use, hl.size_scale, hl.size, hl.subsample]
    AND (sl.sex IS NULL OR sl.sex = hl.sex)
QUALIFY 1 = rank() OVER (PARTITION BY hl.row_id ORDER BY sl.sex IS NULL);

-- Fish from a vendor, or from a whole trip, have no station. They make a sample of their own for
-- each month and rectangle.
CREATE TABLE aged AS
SELECT ca.*, hh.sample IS NULL AS alone,
    concat_ws(
        '/', ca.sample, upper(category),
        if(hh.sample IS NULL, concat_ws('/', coalesce(month, 3 * quarter - 1), ca.area, ca.rectangle), NULL)
    ) AS own_sample
FROM input.ca LEFT JOIN (SELECT DISTINCT sample FROM input.hh) AS hh USING (sample);

CREATE VIEW samples AS
SELECT hh.row_id, hh.sample || '/' || category AS sample, date, latitude, longitude,
    rectangle AS cell, gear, vessel_class,
    upper(hh.sampType) || ' ' || category AS sampling_type,
    minutes / 60 AS effort,
    -- Where only some species were recorded, an absent one is unknown and not zero.
    if(lower(species_recorded) = 'all', NULL, hh.sample || '/' || category) AS species_list,
    CASE WHEN upper(validity) = 'I' THEN 'the station is not valid (foVal)'
         WHEN coalesce(lower(catch_recorded), 'non') NOT IN ('all', 'lan', 'dis')
             THEN 'its catch was not recorded (catReg)'
    END AS reason
FROM input.hh
JOIN (VALUES ('LAN'), ('DIS')) AS parts(category)
    ON coalesce(upper(catch_recorded), '') != if(category = 'LAN', 'DIS', 'LAN')
LEFT JOIN input.tr ON tr.sample = regexp_replace(hh.sample, '/[^/]*$', '')
UNION ALL BY NAME
SELECT min(row_id) AS row_id, own_sample AS sample, year,
    coalesce(month, 3 * quarter - 1) AS month, rectangle AS cell,
    upper(sampType || ' ' || category) AS sampling_type, own_sample AS species_list
FROM aged WHERE alone GROUP BY ALL;

CREATE VIEW lengths AS
SELECT row_id, sample || '/' || upper(category) AS sample, species, sex,
    millimetres / 10 AS length, class_width(length_code) AS resolution,
    number AS count, factor AS raising_factor
FROM measured;

-- A part of the catch that was weighed and not measured, or measured and not weighed, leaves the
-- catch at length unknown.
CREATE VIEW catches AS
SELECT row_id, sample || '/' || upper(category) AS sample, species,
    if(grams = 0, 0, raised) AS count
FROM input.sl
LEFT JOIN (SELECT list_row AS row_id, sum(number * factor) AS raised FROM measured GROUP BY ALL)
USING (row_id)
UNION ALL
SELECT row_id, sample || '/' || upper(category), species, NULL FROM measured WHERE list_row IS NULL;

CREATE VIEW fish AS
SELECT row_id, own_sample AS sample, species, sex, age, plus = '+' AS plus_group,
    millimetres / 10 AS length, class_width(length_code) AS resolution, grams / 1000 AS weight,
    CASE WHEN stage IN ('1', '61') THEN false
         WHEN stage IN ('2', '3', '4', '5', '6', '7', '62', '63', '64', '65') THEN true
    END AS mature
FROM aged;

CREATE VIEW landings AS
SELECT row_id, species, year, quarter, month, rectangle AS cell, gear, vessel_class,
    (kilograms * coalesce(multiplier, 1) + coalesce(unallocated, 0) + coalesce(misreported, 0)) / 1000
        AS tonnes
FROM input.cl;

CREATE VIEW notes AS
SELECT format('Subsamples heavier than their catch (subSampWt, wt): {:,}. They were scaled down.', count(*))
FROM input.sl WHERE sampled_grams > grams HAVING count(*) > 0
UNION ALL
SELECT format('Aged fish with a quarter and no month: {:,}. They were put in its middle month.', count(*))
FROM aged WHERE alone AND month IS NULL AND quarter IS NOT NULL HAVING count(*) > 0;
