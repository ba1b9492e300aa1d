"""Terms, their meaning, the constructs built from them, and printing."""
