-- Which sheets are needed, and by when?
SELECT stock_id, sum(sheets) AS sheets, round(sum(cost), 2) AS cost, min(needed_at) AS first_needed
FROM current.material_needs
GROUP BY stock_id
ORDER BY first_needed;
