"""An HTTP proxy on loopback, which counts requests and can delay or refuse them."""

import asyncio
import contextlib
import re
import threading
from collections import Counter

_REFUSAL = "<Error><Code>{0}</Code><Message>{1}</Message></Error>"


class Proxy:
    """`refuse(method, target, head)` may give a status, an S3 error code and its message."""

    def __init__(self, upstream, delay=0.0):
        self.delay, self.refuse = delay, None
        self.requests, self.bytes_out = Counter(), 0
        self._upstream, self._loop = upstream, asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        starting = asyncio.start_server(self._serve, "127.0.0.1", 0, limit=2**20, backlog=1024)
        self._server = self._loop.run_until_complete(starting)
        self.port = self._server.sockets[0].getsockname()[1]
        self._thread.start()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _close(self):
        self._server.close()
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _serve(self, client_in, client):
        ended = (OSError, asyncio.IncompleteReadError, asyncio.CancelledError)
        with contextlib.closing(client), contextlib.suppress(*ended):
            store_in, store = await asyncio.open_connection(
                "127.0.0.1", self._upstream, limit=2**20
            )
            replies = asyncio.create_task(self._pass_replies(store_in, client))
            with contextlib.closing(store):
                while await self._pass_request(client_in, client, store):
                    pass
            replies.cancel()

    async def _pass_request(self, client_in, client, store):
        head = await client_in.readuntil(b"\r\n\r\n")
        method, target, _ = head.decode().split(" ", 2)
        length = re.search(rb"(?i)\ncontent-length: *(\d+)", head)
        left = int(length[1]) if length else 0
        self.requests[method] += 1
        await asyncio.sleep(self.delay)
        if self.refuse and (refusal := self.refuse(method, target, head.decode())):
            body = _REFUSAL.format(*refusal[1:])
            reply = f"HTTP/1.1 {refusal[0]} No\r\nConnection: close\r\nContent-Length: {len(body)}"
            client.write(f"{reply}\r\n\r\n{body}".encode())
            await client.drain()
            return False
        store.write(head)
        while left:
            data = await client_in.readexactly(min(left, 2**20))
            store.write(data)
            await store.drain()
            left -= len(data)
        return True

    async def _pass_replies(self, store_in, client):
        with contextlib.closing(client), contextlib.suppress(OSError):
            while data := await store_in.read(2**20):
                self.bytes_out += len(data)
                client.write(data)
                await client.drain()
