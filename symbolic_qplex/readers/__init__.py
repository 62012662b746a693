"""Text to objects. Text is parsed with small grammars, and never evaluated."""
