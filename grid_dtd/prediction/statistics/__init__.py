"""Arrays in and arrays out, like the estimators."""
