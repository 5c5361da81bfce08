-- What does one machine do on the first day?
SELECT starts_at, kind, sheet_no, order_id, part_id, quantity, layout_id
FROM current.dispatch_list
WHERE machine_id = 'BRAKE-1' AND plan_date = (SELECT min(plan_date) FROM current.dispatch_list)
ORDER BY step;
