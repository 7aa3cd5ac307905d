-- mfdb has no table of samples. Here a sample is the rows that agree in time, place and method.
CREATE TABLE described AS
SELECT
    t.*, species.name AS species, sex.name AS sex, stage.name AS stage, areacell.name AS cell,
    tow.latitude, tow.longitude, tow.length AS effort, gear.name AS gear,
    coalesce(vessel_type.name, vessel.name) AS vessel_class, sampling_type.name AS sampling_type,
    array_to_string(list_transform(
        [t.year::VARCHAR, t.month::VARCHAR, areacell.name, sampling_type.name, gear.name, vessel.name,
         tow.name, t.trip_id, t.institute_id],
        lambda part: coalesce(part, '')
    ), '/') AS sample,
    t.predator_id IS NULL AND t.count IS NULL AND t.length IS NULL AS is_landing
FROM (FROM input.sample UNION ALL BY NAME FROM input.predator) AS t
LEFT JOIN input.species ON species.id = t.species_id
LEFT JOIN input.sex ON sex.id = t.sex_id
LEFT JOIN input.maturity_stage AS stage ON stage.id = t.maturity_stage_id
LEFT JOIN input.areacell ON areacell.id = t.areacell_id
LEFT JOIN input.tow ON tow.id = t.tow_id
LEFT JOIN input.gear ON gear.id = t.gear_id
LEFT JOIN input.vessel ON vessel.id = t.vessel_id
LEFT JOIN input.vessel_type ON vessel_type.id = vessel.type_id
LEFT JOIN input.sampling_type ON sampling_type.id = t.sampling_type_id;

-- mfdb often holds the same fish twice: among the lengths in one data source, and with its age in
-- another. So a data source that has ages gives lengths only to a catch that has no others.
CREATE TABLE sampled AS
SELECT *, from_age_source AND NOT bool_and(from_age_source) OVER (PARTITION BY sample, species) AS again
FROM (
    SELECT *, bool_or(age IS NOT NULL) OVER (PARTITION BY data_source_id) AS from_age_source
    FROM described WHERE NOT is_landing AND predator_id IS NULL
);

-- A species that is absent counts as a zero catch if its sampling type records that species at all.
CREATE VIEW samples AS
SELECT min(row_id) AS row_id, sample, year, month, latitude, longitude, cell, gear, vessel_class,
    sampling_type, effort,
    if(bool_and(predator_id IS NOT NULL), sample, coalesce(sampling_type, 'none')) AS species_list
FROM described WHERE NOT is_landing GROUP BY sample, year, month, latitude, longitude, cell, gear,
    vessel_class, sampling_type, effort;

CREATE VIEW lengths AS
SELECT row_id, sample, species, sex, length, coalesce(count, 1) AS count FROM sampled WHERE NOT again;

CREATE VIEW fish AS
SELECT row_id, sample, species, sex, length, floor(age) AS age, weight, count,
    CASE WHEN stage = '1' THEN false WHEN stage IN ('2', '3', '4', '5') THEN true END AS mature
FROM sampled WHERE from_age_source OR weight IS NOT NULL OR stage IS NOT NULL;

CREATE VIEW landings AS
SELECT row_id, species, year, month, cell, gear, vessel_class, tonnes FROM described WHERE is_landing;

CREATE VIEW stomachs AS
SELECT row_id, predator_id AS stomach, sample, species, length, floor(age) AS age, weight
FROM described WHERE predator_id IS NOT NULL;

CREATE VIEW prey AS
SELECT p.row_id, predator_id AS stomach, coalesce(species.name, 'unidentified') AS species, length,
    count, weight * coalesce(count, 1) AS total_weight
FROM input.prey_item AS p LEFT JOIN input.species ON species.id = p.species_id;

CREATE TABLE indexed AS
SELECT i.row_id, index_type.name, areacell.name AS cell, year, month, value
FROM input.survey_index AS i
LEFT JOIN input.index_type ON index_type.id = i.index_type_id
LEFT JOIN input.areacell ON areacell.id = i.areacell_id;

CREATE VIEW temperatures AS
SELECT row_id, cell, year, month, value AS temperature FROM indexed WHERE name = 'temperature';

CREATE VIEW indices AS FROM indexed WHERE name IS DISTINCT FROM 'temperature';

CREATE VIEW cells AS
SELECT d.row_id, areacell.name AS cell, division AS subdivision, size AS area_km2
FROM input.division AS d LEFT JOIN input.areacell ON areacell.id = d.areacell_id;

CREATE VIEW notes AS
SELECT format(
    'Catches found only in data sources with ages: {:,}. Those rows also serve as their lengths,'
    || ' which is wrong if the fish were picked by length.', count(DISTINCT (sample, species))
)
FROM sampled WHERE from_age_source AND NOT again HAVING count(*) > 0;
