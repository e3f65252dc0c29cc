"""Local improvement of a point: QP, SQP and discrete moves."""
