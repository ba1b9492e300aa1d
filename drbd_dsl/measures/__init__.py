"""The numeric questions that users ask of a model, with one file for each."""
