"""The core's operations by their codes, and the codes that the compiler treats specially."""

from hbbo_core.evaluate.operations import OPERATIONS

BY_CODE = {operation.code: operation for operation in OPERATIONS.values()}

VARIABLE = OPERATIONS["VARIABLE"].code
INPUT = OPERATIONS["INPUT"].code
CONSTANT = OPERATIONS["CONSTANT"].code
LOOKUP = OPERATIONS["LOOKUP"].code
ADD = OPERATIONS["ADD"].code
SUBTRACT = OPERATIONS["SUBTRACT"].code
NEGATE = OPERATIONS["NEGATE"].code
MULTIPLY = OPERATIONS["MULTIPLY"].code
POWER = OPERATIONS["POWER"].code
SQUARE = OPERATIONS["SQUARE"].code
WHOLE_POWER = OPERATIONS["WHOLE_POWER"].code
