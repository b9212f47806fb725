"""A web's null test: what it has and lacks, its pilot, and the tasks that search its nulls."""
