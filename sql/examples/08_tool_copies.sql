-- How many of each tool can be in use in one shift?
SELECT kind, tool_id, width, max(copies) AS copies
FROM (SELECT plan_date, shift, kind, tool_id, width, sum(quantity) AS copies FROM current.tool_needs GROUP BY ALL)
GROUP BY ALL
ORDER BY copies DESC, tool_id;
