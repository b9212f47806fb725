"""The null models, and a web's numbered nulls."""
