"""From a term to a plan, and from a plan to numbers."""
