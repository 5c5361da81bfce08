-- Format 1: runs, the tables that every route uses, and those of the sheet route.
-- Comments on declared tables come from schemas/. No table has an index: runs are checked before they are stored.

CREATE SCHEMA plan;
CREATE SCHEMA input;
CREATE SCHEMA tooling;
CREATE SCHEMA shopplan;

CREATE TABLE shopplan.format (version INTEGER NOT NULL, digest VARCHAR);
INSERT INTO shopplan.format VALUES (1, NULL);
COMMENT ON TABLE shopplan.format IS 'Marks the file as a shopplan database.';
COMMENT ON COLUMN shopplan.format.version IS 'The number of the last migration applied.';
COMMENT ON COLUMN shopplan.format.digest IS 'A hash of the views and comments, which are renewed when it differs.';

CREATE TABLE shopplan.changes (change_no BIGINT NOT NULL, token VARCHAR NOT NULL);
COMMENT ON TABLE shopplan.changes IS 'One row for each transaction, by which a standby copy knows its database.';
COMMENT ON COLUMN shopplan.changes.change_no IS 'From 1.';
COMMENT ON COLUMN shopplan.changes.token IS 'Random.';

CREATE TABLE plan.runs (
    run_id INTEGER NOT NULL,
    kind VARCHAR,
    parent_run_id BIGINT,
    status VARCHAR,
    created_at TIMESTAMPTZ,
    published_at TIMESTAMPTZ,
    starts_at TIMESTAMPTZ,
    as_of TIMESTAMPTZ,
    freeze_minutes DOUBLE,
    cost DOUBLE,
    material_cost DOUBLE,
    machines_cost DOUBLE,
    lateness_cost DOUBLE,
    span_cost DOUBLE,
    tooling_cost DOUBLE,
    lower_bound DOUBLE,
    conventional_cost DOUBLE,
    plant VARCHAR,
    timezone VARCHAR,
    currency VARCHAR,
    plant_folder VARCHAR,
    seconds DOUBLE,
    iterations BIGINT,
    seed BIGINT,
    searches BIGINT,
    version VARCHAR,
    settings VARCHAR,
    input_hashes VARCHAR,
    error VARCHAR
);

CREATE TABLE plan.order_status (
    run_id INTEGER NOT NULL,
    order_id VARCHAR,
    line BIGINT,
    part_id VARCHAR,
    quantity BIGINT,
    status VARCHAR,
    ready_at TIMESTAMPTZ,
    late_hours DOUBLE,
    reason VARCHAR
);

CREATE TABLE plan.operations (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    kind VARCHAR,
    starts_at TIMESTAMPTZ,
    ends_at TIMESTAMPTZ,
    plan_date DATE,
    shift VARCHAR,
    sheet_no BIGINT,
    order_id VARCHAR,
    line BIGINT,
    quantity BIGINT,
    layout_id VARCHAR
);

CREATE TABLE plan.shift_windows (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    plan_date DATE,
    shift VARCHAR,
    opens_at TIMESTAMPTZ,
    closes_at TIMESTAMPTZ
);

CREATE TABLE plan.sheets (
    run_id INTEGER NOT NULL,
    sheet_no BIGINT,
    stock_id VARCHAR,
    remnant_length DOUBLE
);

CREATE TABLE plan.placements (
    run_id INTEGER NOT NULL,
    sheet_no BIGINT,
    order_id VARCHAR,
    line BIGINT,
    x DOUBLE,
    y DOUBLE,
    rotation BIGINT
);

CREATE TABLE plan.stations (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    layout_id VARCHAR,
    station_id VARCHAR,
    position DOUBLE
);

CREATE TABLE plan.stages (
    run_id INTEGER NOT NULL,
    stage_no BIGINT,
    stage VARCHAR,
    status VARCHAR,
    started_at TIMESTAMPTZ,
    seconds DOUBLE,
    cost DOUBLE,
    bound DOUBLE,
    note VARCHAR
);

CREATE TABLE plan.figures (
    run_id INTEGER NOT NULL,
    figure VARCHAR,
    value DOUBLE
);

CREATE TABLE plan.validation (
    run_id INTEGER NOT NULL,
    table_name VARCHAR,
    column_name VARCHAR,
    expectation VARCHAR,
    expected VARCHAR,
    success BOOLEAN,
    checked BIGINT,
    unexpected BIGINT
);

CREATE TABLE plan.notices (
    run_id INTEGER NOT NULL,
    file VARCHAR,
    source_row BIGINT,
    column_name VARCHAR,
    value VARCHAR,
    message VARCHAR
);

CREATE TABLE input.orders (
    run_id INTEGER NOT NULL,
    order_id VARCHAR,
    line BIGINT,
    part_id VARCHAR,
    quantity BIGINT,
    due TIMESTAMPTZ,
    priority DOUBLE,
    release TIMESTAMPTZ,
    already_cut BIGINT,
    customer VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.progress (
    run_id INTEGER NOT NULL,
    order_id VARCHAR,
    line BIGINT,
    cut BIGINT,
    finished BIGINT,
    scrapped BIGINT,
    source_row BIGINT
);

CREATE TABLE input.parts (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    route VARCHAR,
    material VARCHAR,
    thickness DOUBLE,
    length DOUBLE,
    width DOUBLE,
    area DOUBLE,
    cut_length DOUBLE,
    pierces BIGINT,
    rotate BOOLEAN,
    run_s DOUBLE,
    dxf VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.machines (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    kind VARCHAR,
    calendar VARCHAR,
    hourly_cost DOUBLE,
    sheet_change_s DOUBLE,
    speed_factor DOUBLE,
    max_thickness DOUBLE,
    rack_slots BIGINT,
    hit_s DOUBLE,
    bed_length DOUBLE,
    mounted_layout VARCHAR,
    bar_speed DOUBLE,
    index_s DOUBLE,
    moves VARCHAR,
    magazine_slots BIGINT,
    power DOUBLE,
    min_speed DOUBLE,
    max_speed DOUBLE,
    min_feed DOUBLE,
    max_feed DOUBLE,
    source_row BIGINT
);

CREATE TABLE input.shifts (
    run_id INTEGER NOT NULL,
    calendar VARCHAR,
    shift VARCHAR,
    days BIGINT[],
    start TIME,
    "end" TIME,
    source_row BIGINT
);

CREATE TABLE input.closures (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    starts TIMESTAMPTZ,
    ends TIMESTAMPTZ,
    source_row BIGINT
);

CREATE TABLE input.stock (
    run_id INTEGER NOT NULL,
    stock_id VARCHAR,
    material VARCHAR,
    thickness DOUBLE,
    length DOUBLE,
    width DOUBLE,
    cost DOUBLE,
    on_hand BIGINT,
    source_row BIGINT
);

CREATE TABLE input.cutting (
    run_id INTEGER NOT NULL,
    material VARCHAR,
    thickness DOUBLE,
    speed DOUBLE,
    pierce_s DOUBLE,
    source_row BIGINT
);

CREATE TABLE input.layouts (
    run_id INTEGER NOT NULL,
    layout_id VARCHAR,
    mount_s DOUBLE,
    unmount_s DOUBLE,
    machines VARCHAR[],
    source_row BIGINT
);

CREATE TABLE input.part_layouts (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    layout_id VARCHAR,
    bend_s DOUBLE,
    source_row BIGINT
);

CREATE TABLE input.changeovers (
    run_id INTEGER NOT NULL,
    from_layout VARCHAR,
    to_layout VARCHAR,
    setup_s DOUBLE,
    source_row BIGINT
);

CREATE TABLE input.stations (
    run_id INTEGER NOT NULL,
    layout_id VARCHAR,
    station_id VARCHAR,
    width DOUBLE,
    clear_left DOUBLE,
    clear_right DOUBLE,
    tool VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.bends (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    layout_id VARCHAR,
    step BIGINT,
    station_id VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.sources (
    run_id INTEGER NOT NULL,
    table_name VARCHAR,
    file VARCHAR,
    sha256 VARCHAR,
    columns VARCHAR[],
    notes VARCHAR[]
);

CREATE TABLE input.unmakeable (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    reason VARCHAR
);

CREATE TABLE tooling.studies (
    study_id INTEGER NOT NULL,
    created_at TIMESTAMPTZ,
    plant VARCHAR,
    version VARCHAR,
    settings VARCHAR
);
