"""Which models are related? That is judged from X and the names alone, and never from Y."""
