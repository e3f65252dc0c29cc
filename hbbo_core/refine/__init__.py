"""Local solves as a global search needs them, and what they tell about an answer."""
