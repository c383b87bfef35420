"""Reading the files that people type, and telling them what is wrong."""
