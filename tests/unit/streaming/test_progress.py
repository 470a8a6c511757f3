import random

import pytest

from turnout.streaming.progress import Progress


@pytest.mark.parametrize("seed", range(20))
def test_each_request_is_answered_once_in_any_order_through_restarts(seed):
    rng, answered, commit = random.Random(seed), [], (0, "")
    while len(answered) < 50:
        progress = Progress.from_commit(*commit)
        read = range(commit[0], min(50, commit[0] + rng.randrange(60)))
        waiting = [offset for offset in read if progress.read(offset)]
        for offset in rng.sample(waiting, rng.randint(0, len(waiting))):
            answered.append(offset)
            del progress.tries[offset]
            commit = progress.to_commit()
    assert (sorted(answered), commit) == (list(range(50)), (50, ""))


def test_the_note_of_a_replica_that_answered_in_order_is_read():
    progress = Progress.from_commit(7, "tries=2")
    assert (progress.read(7), progress.read(8), progress.tries) == (True, True, {7: 2, 8: 0})


def test_requests_that_expired_or_a_topic_made_anew_hold_nothing_up():
    progress = Progress.from_commit(7, "[3,[[0,1],[2,0]]]")
    assert (progress.read(12), progress.to_commit()[0]) == (True, 12)
    assert (progress.read(0), progress.read(1), progress.to_commit()[0]) == (True, True, 0)
