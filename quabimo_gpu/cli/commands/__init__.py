"""The subcommands: their flags, and what each calls."""
