"""Reading memory behind an address, in a kernel."""

from typing import Any

import numba
from numba.extending import intrinsic


@intrinsic
def pointer_to(_context: Any, address: Any, element: Any) -> Any:
    """`address` as a pointer to values of the NumPy type `element`."""
    kind = numba.types.CPointer(element.instance_type)

    def generate(target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], target.get_value_type(kind))

    return kind(address, element), generate
