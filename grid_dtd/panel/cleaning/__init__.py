"""From the rows as they came to one price a day and one statement a period."""
