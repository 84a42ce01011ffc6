"""The input rules, and the plumbing that every floor shares."""
