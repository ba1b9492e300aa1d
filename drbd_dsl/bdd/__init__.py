"""Decision diagrams: the order of variables, building, probability and minimal solutions."""
