# Only other Cython modules call into this one.
