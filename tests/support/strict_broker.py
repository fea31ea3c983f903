"""A proxy on 127.0.0.1 that enforces the Receive Maximum, as HiveMQ does. mosquitto only states it."""

import asyncio
from contextlib import asynccontextmanager, suppress

from tests.support.mosquitto import HOST

PUBLISH, PUBACK = 3, 4
RECEIVE_MAXIMUM_EXCEEDED = b"\xe0\x02\x93\x00"


async def _read_packet(reader):
    head, length, shift = await reader.readexactly(1), 0, 0
    while shift == 0 or head[-1] & 0x80:
        head += await reader.readexactly(1)
        length, shift = length | (head[-1] & 0x7F) << shift, shift + 7
    return head + await reader.readexactly(length)


class StrictBroker:
    def __init__(self, broker_port, receive_maximum):
        self.url, self.is_open, self.most_in_flight = "", True, 0
        self._broker_port, self._receive_maximum = broker_port, receive_maximum

    async def serve(self, from_client, to_client):
        if not self.is_open:
            to_client.close()
            return
        from_broker, to_broker = await asyncio.open_connection(HOST, self._broker_port)
        in_flight = 0

        async def relay(reader, writer, is_upward):
            nonlocal in_flight
            with suppress(asyncio.IncompleteReadError, ConnectionError):
                while packet := await _read_packet(reader):
                    kind, qos = packet[0] >> 4, packet[0] >> 1 & 3
                    in_flight += (kind == PUBLISH and qos > 0) if is_upward else -(kind == PUBACK)
                    self.most_in_flight = max(self.most_in_flight, in_flight)
                    if in_flight > self._receive_maximum:
                        to_client.write(RECEIVE_MAXIMUM_EXCEEDED)
                        break
                    writer.write(packet)
            to_client.close()
            to_broker.close()

        await asyncio.gather(relay(from_client, to_broker, True), relay(from_broker, to_client, False))


@asynccontextmanager
async def strict_broker(broker_port, receive_maximum):
    proxy = StrictBroker(broker_port, receive_maximum)
    async with await asyncio.start_server(proxy.serve, HOST, 0) as server:
        proxy.url = f"mqtt://{HOST}:{server.sockets[0].getsockname()[1]}"
        yield proxy
