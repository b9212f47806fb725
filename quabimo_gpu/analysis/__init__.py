"""What follows from a partition: roles, margins, tables, and the measures of a null."""
