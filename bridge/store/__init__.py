"""What outlasts the process: two SQLite files in the state folder."""
