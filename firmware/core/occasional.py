"""Marks code that seldom runs, so that it need not stay in memory.

    with occasional:
        self.session = Session(self)

In a flashed image, all that only such blocks call is loaded as the block begins, and dropped as it
ends. That reads flash and allocates, so it is not for anything urgent. Elsewhere it does nothing.
"""


class _Occasional:
    def __enter__(self) -> None:
        pass

    def __exit__(self, *_exception: object) -> None:
        pass


occasional = _Occasional()
