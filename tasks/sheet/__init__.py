"""Between the shop's tables and the arrays of the sheet search."""
