-- Which set-ups are made for the fewest pieces?
SELECT machine_id, starts_at, to_layout, minutes, pieces, round(minutes / pieces, 1) AS minutes_a_piece
FROM current.setups
WHERE pieces > 0
ORDER BY minutes_a_piece DESC
LIMIT 20;
