"""What follows from a web and its modules: roles, null models, significance."""
