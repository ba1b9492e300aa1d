"""Monte Carlo simulation, and running many jobs."""
