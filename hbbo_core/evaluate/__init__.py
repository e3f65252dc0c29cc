"""Turning points into numbers: programs, evaluators, and the ledger of one run."""
