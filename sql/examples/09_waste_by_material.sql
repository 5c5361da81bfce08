-- Which materials nest worst?
SELECT material, thickness, count(*) AS sheets, round(100 * avg(utilisation)) AS percent_used,
    round(sum(cost * (1 - remnant_length / length) * (1 - utilisation)), 2) AS waste_cost
FROM current.sheets
GROUP BY material, thickness
ORDER BY waste_cost DESC;
