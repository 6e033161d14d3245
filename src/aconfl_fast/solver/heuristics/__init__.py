"""Ways to find good solutions."""
