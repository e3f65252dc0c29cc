"""Local solvers of smooth problems, behind one NLP interface."""
