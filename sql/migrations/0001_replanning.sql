-- Format 1: what a rush, shift or nightly run takes over from the run before it.

CREATE TABLE plan.replans (
    run_id INTEGER NOT NULL,
    as_of TIMESTAMPTZ,
    frozen_until TIMESTAMPTZ,
    revised BOOLEAN
);

CREATE TABLE plan.carried_lines (
    run_id INTEGER NOT NULL,
    order_id VARCHAR,
    line BIGINT,
    part_id VARCHAR,
    quantity BIGINT,
    due TIMESTAMPTZ,
    cut BIGINT,
    finished BIGINT,
    scrapped BIGINT,
    ready_at TIMESTAMPTZ,
    rush BOOLEAN,
    dropped_at TIMESTAMPTZ
);

CREATE TABLE plan.carried_stock (
    run_id INTEGER NOT NULL,
    stock_id VARCHAR,
    sheets BIGINT
);

CREATE TABLE plan.carried_layouts (
    run_id INTEGER NOT NULL,
    machine_id VARCHAR,
    layout_id VARCHAR,
    mounted_at TIMESTAMPTZ
);
