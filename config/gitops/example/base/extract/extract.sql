INSERT OVERWRITE DIRECTORY 'totals' USING csv
SELECT currency, sum(amount) FROM VALUES ('CHF', 10), ('CHF', 32) AS t(currency, amount) GROUP BY currency;
