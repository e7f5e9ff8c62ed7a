"""From the files that users hold to clean tables. The folders are the way that a file takes:

formats    bytes become a grid of cells
cells      a cell becomes a number, a date or a text
shapes     a grid becomes a long table
vendors    what each vendor calls the columns, and what it means by them
planning   which source is which table, decided from the top of each
tables     a planned source becomes rows of our own tables, which must fit together
drafting   a config of guesses, for files that no vendor explains
"""
