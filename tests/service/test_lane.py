"""Which calls share a turn, and in what order streams get theirs."""

import asyncio

from streamentropy._service.lane import Job, Lane

FOR_EVER = 10_000  # seconds


class Turns(list):
    """Records each turn. A call's result is its own name; "fails" and "hangs" do as they say."""

    async def __call__(self, calls):
        self.append(names := [name for (name,) in calls])
        await asyncio.sleep(FOR_EVER if "hangs" in names else 0)
        if "dies" in names:
            raise ConnectionError
        return [ValueError() if name == "fails" else name for name in names]


def add(lane, name, rank=0, cost=1, urgent=False):
    job = Job(lambda: (cost, (name,)), asyncio.get_running_loop().create_future(), cost)
    lane.add(job, rank, urgent)
    return job


async def outcomes(jobs):
    results = await asyncio.gather(*(job.outcome for job in jobs), return_exceptions=True)
    return [type(result) if isinstance(result, Exception) else result for result in results]


def run(check):
    asyncio.run(asyncio.wait_for(check(Turns()), 60))


def test_calls_share_turns_in_order_of_rank_and_each_is_made_once():
    async def check(turns):
        lane = Lane(turns, budget=3)
        jobs = [add(lane, name, rank) for rank, name in [*enumerate("abcdefg")][::-1]]
        lane.add(jobs[0], -1)
        assert await outcomes(jobs) == list("gfedcba")
        assert turns == [list("gab"), list("cde"), list("f")]

    run(check)


def test_a_failure_stays_with_its_call_or_its_turn():
    async def check(turns):
        lane = Lane(turns, budget=3)
        unmade = Job(lambda: 1 / 0, asyncio.get_running_loop().create_future(), 1)
        lane.add(unmade, 0)
        jobs = [add(lane, name) for name in ("a", "fails", "b", "c", "dies", "d", "e")]
        expected = [ZeroDivisionError, "a", ValueError, "b", *[ConnectionError] * 3, "e"]
        assert await outcomes([unmade, *jobs]) == expected

    run(check)


def test_calls_gather_until_one_is_urgent_or_the_turn_is_full():
    async def check(turns):
        lane = Lane(turns, budget=10)
        lane.spacing = FOR_EVER
        await add(lane, "first").outcome
        for name in "ab":
            add(lane, name)
            await asyncio.sleep(0.01)
        await add(lane, "urgent", -1, urgent=True).outcome
        assert turns == [["first"], ["urgent", "a", "b"]]
        add(lane, "half", cost=5)
        await asyncio.sleep(0.01)
        await add(lane, "full", cost=5).outcome
        assert turns[2:] == [["half", "full"]]

    run(check)


def test_streams_share_the_time_evenly_and_a_newcomer_waits_for_no_round():
    class Stream:
        def __init__(self, lane, name, cost):
            self.lane, self.name, self.cost = lane, name, cost

        async def call(self, times):
            for _ in range(times):
                rank = self.lane.fair_rank(self, self.cost)
                await add(self.lane, self.name, rank, self.cost).outcome

    async def check(turns):
        lane = Lane(turns)
        streams = [Stream(lane, number, 1 + number % 2 * 3) for number in range(10)]
        busy = asyncio.gather(*(stream.call(1_000) for stream in streams))
        while len(turns) < 500:
            await asyncio.sleep(0)
        spent = [stream.cost * turns.count([stream.name]) for stream in streams]
        assert max(spent) - min(spent) <= 4
        for _ in range(20):
            before = len(turns)
            await Stream(lane, "new", 1).call(1)
            assert turns.index(["new"], before) - before <= 2
        busy.cancel()

    run(check)


def test_a_stalled_turn_holds_up_no_other():
    async def check(turns):
        lane = Lane(turns, patience=1)
        stalled = add(lane, "hangs", cost=0)
        assert await add(lane, "next", 1).outcome == "next"
        assert not stalled.outcome.done()

    run(check)
