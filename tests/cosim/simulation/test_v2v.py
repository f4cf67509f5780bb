import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cosim.simulation.v2v import Radio, RadioSettings
from planners.contract.messages import Outbox

PAIR = np.array([3, 8])
NEAR_M = np.array([[0.0, 0.0], [50.0, 0.0]])


def say(*numbers, sender=0):
    return Outbox(sender=np.array([sender]), payload=np.array([numbers], dtype=float))


def chat(steps=4000, seed=1, **settings):
    """One car sends the step's number every 0.1 s. Returns the numbers heard, and the radio's counts."""
    radio, heard = Radio(RadioSettings(**settings), seed), []
    for step in range(steps + 50):
        inbox = radio.receive(step * 0.1, PAIR)
        heard += [int(inbox.payload[m, 0]) for m in inbox.message]
        if step < steps:
            radio.send(step * 0.1, say(step), PAIR, NEAR_M)
    return heard, radio.counts()


def test_exactly_the_other_cars_in_range_hear_a_broadcast():
    random = np.random.default_rng(1)
    position_m, serial = random.uniform(-900, 900, (300, 2)), np.arange(300) * 2
    sender = random.choice(300, 120)
    radio = Radio(RadioSettings(range_m=170), seed=1)
    radio.send(0.0, Outbox(sender=sender, payload=np.arange(120.0)[:, None]), serial, position_m)
    inbox = radio.receive(0.5, serial)

    near = cdist(position_m[sender], position_m) <= 170
    near[np.arange(120), sender] = False
    said = inbox.payload[inbox.message, 0].astype(int)
    assert sorted(zip(said, inbox.receiver, strict=True)) == list(zip(*np.nonzero(near), strict=True))
    assert (inbox.sender_serial[inbox.message] == serial[sender[said]]).all()
    assert radio.counts() == {"sent": 120, "delivered": near.sum(), "lost": 0, "late": 0}


def test_a_delayed_message_finds_its_car_in_a_new_row_and_counts_as_late():
    radio = Radio(RadioSettings(delay_s=1.0), seed=1)
    radio.send(10.0, say(7.0), PAIR, NEAR_M)
    assert not len(radio.receive(10.5, PAIR).receiver)
    inbox = radio.receive(11.0, np.array([8, 9]))
    assert (list(inbox.receiver), list(inbox.sender_serial), list(inbox.sent_at_s)) == ([0], [3], [10.0])
    assert radio.counts()["late"] == 1


def test_a_message_that_nobody_got_is_not_in_the_inbox():
    radio = Radio(RadioSettings(), seed=1)
    radio.send(0.0, say(7.0), PAIR, NEAR_M)
    assert radio.receive(0.5, np.array([3])).payload.shape == (0, 1)


def test_a_sender_cannot_change_a_message_in_the_air():
    radio, outbox = Radio(RadioSettings(), seed=1), say(7.0)
    radio.send(0.0, outbox, PAIR, NEAR_M)
    outbox.payload[:] = 0.0
    assert radio.receive(0.5, PAIR).payload.tolist() == [[7.0]]


@pytest.mark.parametrize("loss", [0.0, 0.3, 1.0])
def test_the_share_lost_is_the_one_asked_for(loss):
    heard, counts = chat(loss=loss)
    assert counts["lost"] / 4000 == pytest.approx(loss, abs=0.02)
    assert counts["delivered"] == len(heard) == 4000 - counts["lost"]


def test_the_seed_decides_what_is_lost_and_more_loss_only_takes_away():
    assert chat(200, loss=0.3) == chat(200, loss=0.3) != chat(200, seed=2, loss=0.3)
    assert set(chat(200, loss=0.6)[0]) < set(chat(200, loss=0.3)[0])


def test_bursts_lose_as_much_but_in_runs():
    heard, counts = chat(loss=0.3, burst_s=1.0)
    silences = np.diff(heard) - 1
    assert counts["lost"] / 4000 == pytest.approx(0.3, abs=0.06)
    assert silences[silences > 0].min() >= 9


def test_repeats_cure_single_losses_but_not_bursts_and_nothing_is_heard_twice():
    heard, counts = chat(loss=0.5, repeats=2)
    assert len(heard) == len(set(heard))
    assert counts["lost"] / 4000 == pytest.approx(0.5**3, abs=0.02)
    assert counts["late"] / 4000 == pytest.approx(0.5**2 + 0.5**3, abs=0.03)
    assert chat(loss=0.5, repeats=2, burst_s=2.0)[1]["lost"] / 4000 > 0.35


@pytest.mark.parametrize(
    "bad",
    [{"loss": 1.5}, {"loss": np.nan}, {"delay_s": -1}, {"range_m": 0}, {"repeats": 1.5}, {"burst_s": -1}],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} is"):
        RadioSettings(**bad)


@pytest.mark.parametrize(
    ("outbox", "complaint"),
    [
        (say(1.0, sender=2), "valid sender"),
        (say(1.0, 2.0), "one width"),
        (Outbox(sender=np.array([0, 1]), payload=np.ones((1, 1))), "one row for each"),
    ],
)
def test_a_malformed_outbox_is_refused(outbox, complaint):
    radio = Radio(RadioSettings(), seed=1)
    radio.send(0.0, say(1.0), PAIR, NEAR_M)
    with pytest.raises(ValueError, match=complaint):
        radio.send(0.5, outbox, PAIR, NEAR_M)
