"""Wait in asyncio for an alert from the service, while another task feeds it a failing source.

    streamentropy serve &
    python examples/subscriber.py

It finds the service through STREAMENTROPY_URL and STREAMENTROPY_TOKEN, or at the default address.
"""

import asyncio
import random
import sys
import uuid

import streamentropy as se


async def produce(stream):
    await stream.send(random.Random(1).randbytes(50_000))
    await stream.send(bytes(20_000))  # stuck at zero
    await stream.flush()


async def listen(events):
    async for event in events:
        estimate = event.estimate
        if event.type == "alert":
            print(f"Alert: {event.kind} is {event.state} at {estimate.symbols:,} symbols")
            print(event.message)
            return
        if estimate.entropy is not None:
            print(f"{estimate.symbols:>6,} symbols: {estimate.entropy:.2f} {estimate.unit}")


async def main():
    name = f"example-{uuid.uuid4().hex[:8]}"
    async with se.connect_async() as client:
        stream = await client.stream(name, alphabet=256)
        try:
            await asyncio.gather(produce(stream), listen(client.subscribe(name, after=0)))
        finally:
            await client.delete(name)


try:
    asyncio.run(main())
except se.StreamEntropyError as error:
    sys.exit(str(error))
