CREATE TABLE input.part_tools (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    tool_id VARCHAR,
    source_row BIGINT
);

CREATE TABLE input.turning (
    run_id INTEGER NOT NULL,
    part_id VARCHAR,
    op_id VARCHAR,
    diameter DOUBLE,
    length DOUBLE,
    depth DOUBLE,
    roughness DOUBLE,
    tools VARCHAR[],
    source_row BIGINT
);

CREATE TABLE input.cutters (
    run_id INTEGER NOT NULL,
    tool_id VARCHAR,
    cost DOUBLE,
    on_hand BIGINT,
    replace_s DOUBLE,
    load_s DOUBLE,
    life_c DOUBLE,
    life_v DOUBLE,
    life_f DOUBLE,
    life_d DOUBLE,
    power_c DOUBLE,
    power_v DOUBLE,
    power_f DOUBLE,
    power_d DOUBLE,
    rough_c DOUBLE,
    rough_v DOUBLE,
    rough_f DOUBLE,
    rough_d DOUBLE,
    min_speed DOUBLE,
    max_speed DOUBLE,
    min_feed DOUBLE,
    max_feed DOUBLE,
    source_row BIGINT
);

CREATE TABLE plan.turning (
    run_id INTEGER NOT NULL,
    order_id VARCHAR,
    line BIGINT,
    op_id VARCHAR,
    tool_id VARCHAR,
    speed DOUBLE,
    feed DOUBLE,
    pieces_per_tool BIGINT,
    tools BIGINT,
    piece_s DOUBLE,
    binding VARCHAR
);

CREATE TABLE plan.magazines (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    plan_date DATE,
    shift VARCHAR,
    tool_id VARCHAR
);

CREATE TABLE plan.tool_moves (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    plan_date DATE,
    shift VARCHAR,
    action VARCHAR,
    tool_id VARCHAR
);

CREATE TABLE plan.cutter_use (
    run_id INTEGER NOT NULL,
    tool_id VARCHAR,
    on_hand BIGINT,
    used BIGINT,
    one_more_saves DOUBLE,
    lines_short BIGINT
);

