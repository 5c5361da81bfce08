-- How are the plans doing, week by week?
SELECT date_trunc('week', starts_at)::DATE AS week, count(*) AS plans,
    round(100 * sum(on_time) / sum(on_time + late + unplanned)) AS percent_on_time,
    round(100 * avg(utilisation)) AS percent_used, round(avg(saving), 2) AS saving_a_plan
FROM history.runs
WHERE status = 'published' AND kind = 'plan'
GROUP BY week
ORDER BY week;
