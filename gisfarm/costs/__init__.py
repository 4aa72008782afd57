"""The only formulas for money. The search, the planners, `assess` and the result all use them."""
