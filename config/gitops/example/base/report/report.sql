SELECT * FROM csv.`totals`;
