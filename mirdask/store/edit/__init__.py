"""Changes to rows that are already stored."""
