"""Ranges cut into even slices."""


def chunks(count: int, size: float) -> list[slice]:
    """Cut a range into even slices of at most this size.

    Sizes never depend on the number of workers, so that results do not either.
    """
    return chunks_of(count, -(-count // max(int(size), 1)))


def tasks_of(count: int, size: float) -> list[slice]:
    """The same, but a few more if that lets two or four workers end together."""
    needed = -(-count // max(int(size), 1))
    return chunks_of(count, min(-(-needed // 4) * 4, count) if needed > 2 else needed)


def chunks_of(count: int, pieces: int) -> list[slice]:
    """Cut a range into this many even slices."""
    return [slice(i * count // pieces, (i + 1) * count // pieces) for i in range(pieces)]
