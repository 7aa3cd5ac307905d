CREATE TABLE station AS
SELECT s.*, m.type_name, m.type AS mission_type,
    concat_ws('/', m.type, m.year, m.platform, m.number, s.serial) AS sample
FROM input.station AS s
LEFT JOIN input.mission AS m ON m.file = s.file AND m.id = s.mission;

-- A catch is raised by its count, or else by its weight if both weights are of the same product.
CREATE TABLE catch AS
SELECT c.*, s.sample, coalesce(c.aphia, 'T' || c.category) AS species, measured,
    coalesce(
        c.count,
        if(c.product IS NOT DISTINCT FROM c.sample_product,
           measured * c.weight / nullif(c.sample_weight, 0), NULL)
    ) AS total,
    upper(coalesce(c.measurement, 'E')) = 'E' AS total_length
FROM input.catch AS c
LEFT JOIN station AS s ON s.file = c.file AND s.id = c.station
LEFT JOIN (
    SELECT file, catch, nullif(count(metres), 0) AS measured FROM input.individual GROUP BY ALL
) AS i ON i.file = c.file AND i.catch = c.id;

CREATE TABLE individual AS
SELECT i.row_id, c.sample, c.species, r.age,
    round(100 * i.metres, 6) AS length,
    CASE i.resolution WHEN '1' THEN 0.1 WHEN '2' THEN 0.5 WHEN '3' THEN 1 END AS resolution,
    CASE i.sex WHEN '1' THEN 'F' WHEN '2' THEN 'M' END AS sex,
    if(coalesce(i.product, c.sample_product, '1') = '1', i.weight, NULL) AS weight,  -- if round
    CASE WHEN i.stage = '1' THEN false WHEN i.stage IN ('2', '3', '4') THEN true END AS mature,
    greatest(c.total / c.measured, 1) AS raising_factor,
    CASE WHEN i.metres IS NULL THEN 'the fish was not measured'
         WHEN NOT c.total_length THEN 'its length is not a total length (lengthmeasurement E)'
    END AS reason
FROM input.individual AS i
LEFT JOIN catch AS c ON c.file = i.file AND c.id = i.catch
LEFT JOIN input.reading AS r ON r.file = i.file AND r.individual = i.id
QUALIFY 1 = row_number() OVER (
    PARTITION BY i.row_id ORDER BY (r.number = i.preferred_reading) IS TRUE DESC, r.row_id
);

-- Research and chartered vessels (missions 4 and 5) record every species, so one that is absent
-- was not caught. Elsewhere, and where no catch was entered at all, nothing is known of it.
CREATE VIEW samples AS
SELECT row_id, sample, coalesce(start, stop) AS date, latitude, longitude, gear,
    coalesce(type_name, mission_type) AS sampling_type,
    distance AS effort,
    0 AS revision,
    if(mission_type IN ('4', '5') AND (type = 'E' OR sample IN (SELECT sample FROM catch)),
       NULL, sample) AS species_list,
    if(gear_condition NOT IN ('1', '2'), 'the gear was not in working order (gearcondition)', NULL)
        AS reason
FROM station;

CREATE VIEW catches AS
SELECT row_id, sample, species, if(total_length OR measured IS NULL, total, NULL) AS count
FROM catch;

CREATE VIEW lengths AS
SELECT row_id, sample, species, sex, length, resolution, 1 AS count, raising_factor, reason
FROM individual;

CREATE VIEW fish AS
SELECT row_id, sample, species, sex, length, resolution, age, weight, mature, reason
FROM individual WHERE age IS NOT NULL OR weight IS NOT NULL OR mature IS NOT NULL;
