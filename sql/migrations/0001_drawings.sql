CREATE TABLE input.part_bends (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    step BIGINT,
    length DOUBLE,
    punch VARCHAR,
    die VARCHAR,
    enclosed BOOLEAN,
    source_row BIGINT
);

CREATE TABLE input.tool_sets (
    run_id INTEGER NOT NULL,
    set_id VARCHAR,
    kind VARCHAR,
    length DOUBLE,
    count BIGINT,
    opening DOUBLE,
    machines VARCHAR[],
    source_row BIGINT
);

CREATE TABLE input.die_choices (
    run_id INTEGER NOT NULL,
    max_thickness DOUBLE,
    die VARCHAR,
    punch VARCHAR,
    material VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.outlines (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    kind VARCHAR,
    path VARCHAR,
    source_row BIGINT
);

