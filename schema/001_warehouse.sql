-- Lengths are lower class bounds in cm, weights are kg per fish, positions are decimal degrees.
-- Every row names its source, so that a source can be replaced whole. The loader checks keys and
-- references: indexes would cost more memory than the rows themselves.

-- What was loaded

CREATE TABLE source (
    source VARCHAR NOT NULL,
    recipe VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,  -- of its settings and place, but not its name
    loaded_at TIMESTAMP NOT NULL,  -- UTC
    release VARCHAR NOT NULL
);

CREATE TABLE row_count (
    source VARCHAR NOT NULL,
    input VARCHAR NOT NULL,  -- the recipe's name for the table
    file VARCHAR NOT NULL,
    read BIGINT NOT NULL,
    loaded BIGINT NOT NULL,
    left_out BIGINT NOT NULL
);

CREATE TABLE rejected_row (
    source VARCHAR NOT NULL,
    input VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL,  -- or the row's number, in a database or a Parquet file
    reason VARCHAR NOT NULL,
    value VARCHAR  -- that could not be read
);

CREATE TABLE note (source VARCHAR NOT NULL, message VARCHAR NOT NULL);

-- Samples, and what was found in them

CREATE TABLE sample (
    sample_id BIGINT NOT NULL,  -- changes at each load; `sample` is the source's own key
    source VARCHAR NOT NULL,
    sample VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    month INTEGER NOT NULL,
    day INTEGER,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    subdivision VARCHAR,  -- as the source gave it; `placement` has each scheme's
    gear VARCHAR,
    vessel_class VARCHAR,
    sampling_type VARCHAR,
    effort DOUBLE,
    species_list VARCHAR NOT NULL,
    revision DOUBLE
);

-- The species that were looked for. One of these with no length row was not caught.
CREATE TABLE sought_species (
    source VARCHAR NOT NULL,
    species_list VARCHAR NOT NULL,
    species VARCHAR NOT NULL
);

-- Catches that are neither zero nor fully measured. No species means every species.
CREATE TABLE unknown_catch (sample_id BIGINT NOT NULL, source VARCHAR NOT NULL, species VARCHAR);

-- Totals in fish, where a source gives them beside the lengths. No count means not counted.
CREATE TABLE counted_catch (
    sample_id BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    count DOUBLE
);

CREATE TABLE length (
    sample_id BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    length DOUBLE NOT NULL,
    resolution DOUBLE NOT NULL,
    count DOUBLE NOT NULL,  -- fish caught: raised to the whole sample
    sex VARCHAR
);

-- Fish examined one by one. They are among those in `length`, and never add to its totals.
CREATE TABLE fish (
    sample_id BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    length DOUBLE NOT NULL,
    resolution DOUBLE NOT NULL,
    age INTEGER,
    plus_group BOOLEAN NOT NULL,
    weight DOUBLE,
    mature BOOLEAN,
    count DOUBLE NOT NULL,
    sex VARCHAR
);

CREATE TABLE stomach (
    sample_id BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    stomach VARCHAR NOT NULL,  -- unique in its source; an empty one has no prey rows
    species VARCHAR NOT NULL,
    length DOUBLE NOT NULL,
    age INTEGER,
    weight DOUBLE
);

CREATE TABLE prey (
    source VARCHAR NOT NULL,
    stomach VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    length DOUBLE,
    count DOUBLE,
    total_weight DOUBLE  -- kg of all the prey in the row
);

-- Data that belong to no sample. No month means the whole year.

CREATE TABLE landing (
    source VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    month INTEGER,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    subdivision VARCHAR,
    gear VARCHAR,
    vessel_class VARCHAR,
    tonnes DOUBLE NOT NULL
);

CREATE TABLE catch_at_age (
    source VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    age INTEGER NOT NULL,
    plus_group BOOLEAN NOT NULL,
    gear VARCHAR,
    vessel_class VARCHAR,
    number DOUBLE NOT NULL,
    weight DOUBLE
);

CREATE TABLE tag_release (
    source VARCHAR NOT NULL,
    experiment VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    month INTEGER NOT NULL,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    subdivision VARCHAR,
    length DOUBLE NOT NULL,
    count DOUBLE NOT NULL
);

CREATE TABLE tag_recapture (
    source VARCHAR NOT NULL,
    experiment VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    month INTEGER NOT NULL,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    subdivision VARCHAR,
    gear VARCHAR,
    length DOUBLE,
    count DOUBLE NOT NULL
);

CREATE TABLE temperature (
    source VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    month INTEGER,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    subdivision VARCHAR,
    temperature DOUBLE NOT NULL  -- degrees Celsius
);

CREATE TABLE survey_index (
    source VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    species VARCHAR,
    year INTEGER NOT NULL,
    month INTEGER,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    subdivision VARCHAR,
    age INTEGER,
    value DOUBLE NOT NULL
);

-- Geography

CREATE TABLE scheme (
    scheme VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,  -- polygons, cell table, cells or given
    cells VARCHAR,  -- ices, icelandic, or a grid's degrees of latitude and longitude
    crs VARCHAR,  -- of projected polygons
    settings VARCHAR NOT NULL,  -- the study's [subdivisions]
    file_hash VARCHAR,
    source VARCHAR  -- where a source brought the scheme
);

CREATE TABLE subdivision (
    scheme VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    area_km2 DOUBLE,
    latitude DOUBLE,  -- of its centre
    longitude DOUBLE,
    geometry BLOB,  -- WKB in degrees, cut at the 180th meridian
    projected_geometry BLOB  -- WKB in the scheme's crs
);

CREATE TABLE scheme_cell (
    scheme VARCHAR NOT NULL,
    cell VARCHAR NOT NULL,
    subdivision VARCHAR NOT NULL
);

-- Each position in the warehouse that lies in a subdivision of the scheme.
CREATE TABLE placement (
    scheme VARCHAR NOT NULL,
    latitude DOUBLE,
    longitude DOUBLE,
    cell VARCHAR,
    given_subdivision VARCHAR,
    subdivision VARCHAR NOT NULL
);

-- Any table that has a position, with its subdivision under a scheme.
CREATE MACRO placed(table_name, scheme_name) AS TABLE
SELECT
    t.* EXCLUDE (subdivision),
    p.subdivision,
    (t.latitude IS NOT NULL OR t.cell IS NOT NULL OR t.subdivision IS NOT NULL) AS has_position
FROM query_table(table_name) AS t
LEFT JOIN (SELECT * FROM placement WHERE placement.scheme = scheme_name) AS p
    ON p.latitude IS NOT DISTINCT FROM t.latitude
    AND p.longitude IS NOT DISTINCT FROM t.longitude
    AND p.cell IS NOT DISTINCT FROM t.cell
    AND p.given_subdivision IS NOT DISTINCT FROM t.subdivision;

-- Each sample with each species whose catch in it is known, zero catches included.
CREATE VIEW known_catch AS
SELECT s.sample_id, sought.species
FROM sample AS s
JOIN sought_species AS sought USING (source, species_list)
WHERE NOT EXISTS (
    SELECT 1 FROM unknown_catch AS u
    WHERE u.sample_id = s.sample_id AND (u.species IS NULL OR u.species = sought.species)
);

CREATE MACRO species_sample(scheme_name, species_name) AS TABLE
SELECT
    sample_id, source, sample, year, month, gear, vessel_class, sampling_type, effort,
    subdivision, has_position
FROM placed('sample', scheme_name)
WHERE sample_id IN (SELECT k.sample_id FROM known_catch AS k WHERE k.species = species_name);

CREATE MACRO placed_landing(scheme_name) AS TABLE
SELECT source, species, year, month, gear, vessel_class, tonnes, subdivision, has_position
FROM placed('landing', scheme_name);
