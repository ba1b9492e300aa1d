"""From a term to a plan: typed gates, independent modules, and the groups that order or speed entangles."""
