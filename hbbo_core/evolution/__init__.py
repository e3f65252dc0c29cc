"""The paper: a population, its rates, operators and selection, and one generation of HBBO."""
