"""How bytes reach Arrow's readers."""

import pyarrow as pa


def arrow_stream(content: bytes) -> pa.BufferReader:
    """A stream over a copy in Arrow's own memory.

    A reader's threads can outlive the call. To let go of Python's memory they would take its lock,
    which aborts a process that is ending just then.
    """
    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)
