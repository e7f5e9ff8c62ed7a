"""Raw cells to typed values. A file's way of writing dates and numbers is read off the file."""
