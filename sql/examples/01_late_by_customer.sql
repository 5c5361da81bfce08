-- Which customers must be called?
SELECT customer, count(*) AS lines, round(max(late_hours), 1) AS worst_hours, list(DISTINCT order_id) AS orders
FROM current.late_orders
GROUP BY customer
ORDER BY worst_hours DESC;
