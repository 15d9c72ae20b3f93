"""The inputs of a price, each declared once. The declarations import neither numpy nor pandas."""
