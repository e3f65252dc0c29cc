"""Numbers and users' words, as every kind of report spells them."""

import unicodedata

# Controls, halves of surrogate pairs, line breaks, and the marks that reorder what follows them.
UNPRINTABLE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
REORDERING = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def printable(text: str) -> str:
    """The text with each character that would act on the display spelt out as an escape."""
    return text if text.isprintable() else "".join(map(_spelt_out, text))


def _spelt_out(character: str) -> str:
    acts = (
        unicodedata.category(character) in UNPRINTABLE_CATEGORIES
        or unicodedata.bidirectional(character) in REORDERING
        or character in "\ufffe\uffff"  # XML, and so SVG, forbids these
    )
    return ascii(character)[1:-1] if acts else character
