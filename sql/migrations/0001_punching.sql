-- Punched holes, racks and passes, and the tooling study.

CREATE TABLE input.holes (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    diameter DOUBLE,
    tol_minus DOUBLE,
    tol_plus DOUBLE,
    count BIGINT,
    shape VARCHAR,
    length DOUBLE,
    penalty DOUBLE,
    source_row BIGINT
);

CREATE TABLE input.punches (
    run_id INTEGER NOT NULL,
    tool_id VARCHAR,
    diameter DOUBLE,
    tol_minus DOUBLE,
    tol_plus DOUBLE,
    min_thickness DOUBLE,
    max_thickness DOUBLE,
    cost DOUBLE,
    shape VARCHAR,
    length DOUBLE,
    source_row BIGINT
);

CREATE TABLE input.loaded_punches (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    position BIGINT,
    tool_id VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.volumes (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    annual_volume DOUBLE,
    source_row BIGINT
);

CREATE TABLE plan.racks (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    position BIGINT,
    tool_id VARCHAR
);

CREATE TABLE plan.hole_tools (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    part_id VARCHAR,
    hole_no BIGINT,
    tool_id VARCHAR
);

CREATE TABLE plan.passes (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    part_id VARCHAR,
    pass_no BIGINT,
    tool_id VARCHAR
);

CREATE TABLE plan.idle_punches (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    position BIGINT,
    tool_id VARCHAR
);

CREATE TABLE plan.rack_changes (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    position BIGINT,
    tool_out VARCHAR,
    tool_in VARCHAR
);

CREATE TABLE tooling.scenarios (
    study_id INTEGER NOT NULL,
    scenario VARCHAR,
    description VARCHAR,
    tools BIGINT,
    stock_tools BIGINT,
    holes_covered BIGINT,
    undominated BIGINT,
    hits_covered DOUBLE,
    tool_cost DOUBLE,
    penalty DOUBLE
);

CREATE TABLE tooling.holes (
    study_id INTEGER NOT NULL,
    hole_id BIGINT,
    shape VARCHAR,
    diameter DOUBLE,
    length DOUBLE,
    tol_minus DOUBLE,
    tol_plus DOUBLE,
    thickness DOUBLE,
    parts VARCHAR[],
    hits DOUBLE,
    penalty DOUBLE,
    punched_by VARCHAR,
    reason VARCHAR
);

CREATE TABLE tooling.tools (
    study_id INTEGER NOT NULL,
    scenario VARCHAR,
    tool_id VARCHAR,
    custom BOOLEAN,
    shape VARCHAR,
    diameter DOUBLE,
    length DOUBLE,
    tol_minus DOUBLE,
    tol_plus DOUBLE,
    cost DOUBLE,
    holes BIGINT,
    hits DOUBLE
);

CREATE TABLE tooling.assignments (
    study_id INTEGER NOT NULL,
    scenario VARCHAR,
    hole_id BIGINT,
    tool_id VARCHAR
);

CREATE TABLE tooling.curve (
    study_id INTEGER NOT NULL,
    catalog VARCHAR,
    rack_size BIGINT,
    holes_covered BIGINT,
    hits_covered DOUBLE,
    tool_ids VARCHAR[]
);

CREATE TABLE tooling.redesigns (
    study_id INTEGER NOT NULL,
    rank BIGINT,
    hole_id BIGINT,
    tool_id VARCHAR,
    new_tool BOOLEAN,
    diameter DOUBLE,
    length DOUBLE,
    tol_minus DOUBLE,
    tol_plus DOUBLE,
    scenario VARCHAR,
    saving DOUBLE
);
