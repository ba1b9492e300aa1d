"""The questions that users ask of a model, and pictures of the answers."""
