"""A trial of the feeds, the database and the clock, which stores nothing and pages no one."""
