-- Which lines are on time with the least to spare?
SELECT order_id, line, due, ready_at, date_diff('minute', ready_at, due) AS minutes_to_spare
FROM current.order_lines
WHERE status = 'on_time' AND due IS NOT NULL
ORDER BY minutes_to_spare
LIMIT 20;
