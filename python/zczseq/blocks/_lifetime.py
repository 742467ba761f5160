"""Keeping a Python block alive for exactly as long as a flowgraph uses it.

A flowgraph owns the C++ half of a Python block, and that half points back to the Python half
without owning it: drop the Python half and the process crashes. Keeping every block for ever is
no cure, since each holds stream buffers, and the system has shared memory for only some hundreds.
"""

import collections
import contextlib
import ctypes
import sys
from typing import Any


class Kept:
    """Outlives the caller's last reference while a flowgraph still owns its C++ half."""

    _native: Any = None

    def _keep_while_connected(self, native: Any) -> None:
        """Take every further owner of `native`, from now on, for a flowgraph."""
        self._native, self._unconnected_owners = native, _owners(native)
        _release_abandoned()

    def _release(self) -> None:
        """Break any reference cycle on the C++ side."""

    def _release_or_keep(self) -> None:
        owners = _owners(self._native)
        if owners is None or owners != self._unconnected_owners:
            _abandoned.append(self)
        else:
            self._release()

    def __del__(self) -> None:
        if self._native is not None and not sys.is_finalizing():
            self._release_or_keep()


# Blocks that only a flowgraph can still reach. A deque, as any thread may add one at any time.
_abandoned: collections.deque[Kept] = collections.deque()


def _release_abandoned() -> None:
    with contextlib.suppress(IndexError):  # another thread took the last one
        for _ in range(len(_abandoned)):
            _abandoned.popleft()._release_or_keep()


def _owners(native: Any) -> int | None:
    """Return the use count of the `std::shared_ptr` in a pybind11 object, or None if unknown.

    GNU Radio does not tell it. pybind11 lays out the object as its Python header, the C++ pointer,
    and the shared_ptr: that pointer again and a control block. In libstdc++ and in libc++ the
    control block is a virtual table and then the count, which is only ever compared with itself.
    """
    if sys.implementation.name != "cpython":
        return None
    words = (ctypes.c_void_p * 3).from_address(id(native) + object.__basicsize__)
    value, shared, control_block = words
    if value != shared or not control_block:
        return None
    return ctypes.c_int.from_address(control_block + ctypes.sizeof(ctypes.c_void_p)).value
