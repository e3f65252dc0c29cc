"""Writes small `.nl` files, as text and as binary."""

import re
import struct

FIELD_KINDS = {"n": "d", "s": "h", "S": "iis", "F": "iiis"}


def nl(segments, variables=2, *, nonlinear=(0, 0, 0), discrete=(0, 0, 0, 0, 0), comment="\t# test"):
    """Put a header on the segments, in which a semicolon stands for a line break."""
    body = "".join(f"{line.strip()}\n" for line in re.split("[;\n]", segments) if line.strip())

    def count(tag):
        return len(re.findall(f"^{tag}", body, re.MULTILINE))

    def entries(tag):
        return sum(map(int, re.findall(rf"^{tag}\d+ (\d+)", body, re.MULTILINE)))

    lines = [
        (variables, count("C"), count("O"), 0, 0),
        (count("C"), count("O")),
        (0, 0),
        nonlinear,
        (0, count("F"), 0, 1),
        discrete,
        (entries("J"), entries("G")),
        (0, 0),
        (count("V"), 0, 0, 0, 0),
    ]
    return f"g3 1 1 0{comment}\n" + "".join(f" {' '.join(map(str, line))}\n" for line in lines) + body


def binary(text, order="<"):
    lines = text.splitlines()
    header = ["b" + lines[0][1:], *lines[1:10], ""]
    header[5] = f" 0 0 {'?<>'.index(order)} 1"
    records, segment = [], ""
    for line in lines[10:]:
        if line[0].isalpha():
            segment, tag, words = line, line[0], line[1:].split()
            kinds = FIELD_KINDS.get(tag, "i" * len(words))
        elif segment in ("b", "r"):
            tag, *words = line.split()
            kinds = "ii" if tag == "5" else "d" * len(words)
        else:
            tag, words = "", line.split()
            kinds = "ii" if re.match("S[0-3]", segment) else "id"[: len(words)]
        records += [tag.encode(), *(_field(*pair, order) for pair in zip(kinds, words, strict=True))]
    return "\n".join(header).encode() + b"".join(records)


def _field(kind, word, order):
    if kind == "s":
        return struct.pack(f"{order}i", len(word)) + word.encode()
    return struct.pack(order + kind, float(word) if kind == "d" else int(word))


# Maximise v4 - 2 z + 7, where v4 = x y + 3 x, under one constraint of each kind. z and b are integers.
EVERY_SEGMENT = nl(
    """
    S0 1 priority; 3 10
    S5 1 scaling_factor; 0 0.5
    V4 1 0; 0 3; o2; v0; v1
    C0; o0; v4; o41; v1
    C1; o54; 3; o5; v0; s2; l100000; n0.25
    C2; n0
    C3; n1.5
    C4; n0
    O0 1; o0; v4; n7
    d1; 0 0.5
    x2; 0 0.25; 3 99
    r; 0 -1 8; 1 100009; 2 -3; 4 2.5; 3
    b; 0 0 2; 2 -1; 3; 0 -2.5 3.9999999999999996
    k3; 3; 5; 6
    J0 2; 0 0; 1 0
    J1 1; 0 0
    J2 2; 0 1; 1 -1
    J3 1; 2 1
    J4 1; 3 0.125
    G0 3; 0 0; 1 0; 3 -2
    """,
    variables=4,
    nonlinear=(2, 2, 2),
    discrete=(1, 1, 0, 0, 0),
)
