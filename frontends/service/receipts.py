"""Idempotency keys: a request that is sent again with the same key is carried out once."""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from typing import Any
from weakref import WeakValueDictionary

from litestar import Request

from .refusal import Refusal
from .schemas import Receipt
from .store import Store


class Receipts:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._turns = WeakValueDictionary[str, asyncio.Lock]()

    async def once(
        self,
        key: str | None,
        request: Request[Any, Any, Any],
        carry_out: Callable[[Receipt | None], Awaitable[str]],
    ) -> str:
        """The id of the job or incident that the request made or changed, now or earlier.

        `carry_out` stores the receipt in one step with its work, so that no kill comes between the two.
        """
        if key is None:
            return await carry_out(None)
        fingerprint = hashlib.sha256(f"{request.url.path}\n".encode() + await request.body()).hexdigest()
        async with self._turns.setdefault(key, asyncio.Lock()):
            known = self._store.receipt(key)
            if known is None:
                return await carry_out(Receipt(key, fingerprint))
        known_fingerprint, subject = known
        if known_fingerprint != fingerprint:
            raise Refusal(422, f"the Idempotency-Key {key!r} was used for another request; choose a new one")
        return subject
