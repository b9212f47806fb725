"""What readers hand to each other: options, cells, drafts of webs, doubts, and the log."""
