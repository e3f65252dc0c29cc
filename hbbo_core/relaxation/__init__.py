"""Linear relaxations, and the safe bounds that they give."""
