"""From cells to lifetimes: the table, the role of each column, and the events."""
