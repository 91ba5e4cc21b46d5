"""A part's plan: its table, limits and procedures, and finding and loading one."""
