"""The automaton that follows a group through the orders in which its parts may fail."""
