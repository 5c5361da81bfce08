"""The tooling study: which punches should the shop own? After Daskin, Jones and Lowe (1990)."""
