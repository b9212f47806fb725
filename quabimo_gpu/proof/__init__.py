"""Upper bounds on Q, from two linear programs on HiGHS: one of pairs, and one of modules."""
