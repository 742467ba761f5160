"""The GNU Radio blocks: thin adapters around the layers below."""

__all__: list[str] = []
