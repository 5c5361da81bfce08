-- Where are the bottlenecks, and where is there room?
SELECT plan_date, kind, round(100 * sum(work_hours) / sum(open_hours)) AS percent,
    round(sum(open_hours - work_hours), 1) AS free_hours
FROM current.machine_load
GROUP BY plan_date, kind
ORDER BY plan_date, percent DESC;
