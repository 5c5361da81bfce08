"""A production planner for sheet-metal and machining job shops."""
