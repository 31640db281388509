"""A protocol that goes wrong gets an error that says where."""

import pickle
import threading
import traceback

import pytest

import ble_des
from ble_des import CommandError, Protocol

pytestmark = pytest.mark.filterwarnings("ignore::ble_des.StudyWarning")

NODE = {
    "count": 2,
    "advertiser": {"adv_interval": "100ms", "payload": 2},
    "scanner": {"window": "30ms", "interval": "100ms"},
    "protocol": 'Custom("mine")',
}
ROOM = {"runs": 1, "horizon": "1s", "nodes": [NODE]}


def run(protocol, **keywords):
    return ble_des.run(ROOM, protocols={"mine": protocol}, predict=False, **keywords)


def starting_with(act):
    class Acting(Protocol):
        def start(self, node):
            act(node)

    return Acting


class OwnError(Exception):
    pass


@pytest.mark.parametrize("kind", [OwnError, SystemExit, StopIteration])
def test_an_exception_keeps_its_type_and_traceback(kind, tmp_path):
    class Faulty(Protocol):
        def start(self, node):
            node.set_timer(0, "12.5ms")

        def timer(self, node, timer):
            if node.id == 1:
                self.fail()

        def fail(self):
            raise kind("our words")

    with pytest.raises(kind, match="our words") as raised:
        ble_des.trace(ROOM, tmp_path / "a.jsonl", run=5, protocols={"mine": Faulty})
    assert [it.name for it in traceback.extract_tb(raised.tb)[-2:]] == ["timer", "fail"]
    assert raised.value.__notes__ == ['in the protocol "mine", on node-1, in run 5, at 12.5ms']
    with pytest.raises(kind, match="our words"):
        run(Faulty, runs=100, threads=4)


@pytest.mark.parametrize(
    ("act", "kind"),
    [
        (lambda node: node.advertise(data=b"abc"), "DataTooLong"),
        (lambda node: node.advertise(events=0), "NoEvents"),
        (lambda node: node.advertise(interval="1us"), "IntervalTooShort"),
        (lambda node: node.scan_with("2s", "1s"), "ImpossibleWindow"),
        (lambda node: node.listen(5, "1s"), "NoSuchChannel"),
        (lambda node: node.discover(9), "NoSuchPeer"),
        (lambda node: node.add("x", float("nan")), "FigureValue"),
    ],
)
def test_a_refused_command_is_typed_and_can_be_caught(act, kind):
    with pytest.raises(CommandError) as raised:
        run(starting_with(act))
    copied = pickle.loads(pickle.dumps(raised.value))
    assert (copied.kind, str(copied)) == (kind, str(raised.value))

    def forgiving(node):
        try:
            act(node)
        except CommandError:
            node.add("refusals")

    assert run(starting_with(forgiving)).points[0]["simulated"]["custom"]["refusals"]["mean"] == 2


@pytest.mark.parametrize(
    ("protocol", "error", "cause"),
    [
        (starting_with(lambda node: node.set_timer(0, 5)), TypeError, "a time is .* not int"),
        (starting_with(lambda node: node.set_timer(0, "-1ms")), ValueError, "-1ms is negative"),
        (starting_with(lambda node: node.advertise(data="hi")), TypeError, "data"),
        (starting_with(lambda node: node.discover("me")), ValueError, "names no radio"),
        (starting_with(lambda node: node.parameters["gone"]), KeyError, "gone"),
        (starting_with(print)(), TypeError, "not an instance"),
        (dict, TypeError, "derive from ble_des.Protocol"),
        (lambda: 5, TypeError, "derive from ble_des.Protocol, unlike int"),
        (Protocol, TypeError, "abstract"),
    ],
)
def test_what_is_no_protocol_or_no_command_is_refused(protocol, error, cause):
    with pytest.raises(error, match=cause):
        run(protocol)


def test_a_handler_that_would_never_run_is_refused():
    with pytest.raises(TypeError, match="`start` cannot be async or yield"):

        class Waiting(Protocol):
            def start(self, node):
                yield


def test_a_loop_at_one_instant_is_named():
    class Looping(Protocol):
        def start(self, node):
            node.set_timer(0, "3ms")

        def timer(self, node, timer):
            node.set_timer(0, "0s")

    with pytest.raises(ble_des.ProtocolError, match="loops at one instant") as raised:
        run(Looping)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.protocol, error.node, error.run, error.at) == ("mine", 0, 0, "3ms")


def test_a_node_works_only_in_its_own_call_and_thread():
    kept = []
    refusals = []

    def attempt(node):
        with pytest.raises(RuntimeError, match="only within the call"):
            node.scan()
        refusals.append(node)

    def keep(node):
        kept.append(node)
        other = threading.Thread(target=attempt, args=[node])
        other.start()
        other.join()
        for earlier in kept[:-1]:
            attempt(earlier)

    run(starting_with(keep))
    attempt(kept[1])
    assert refusals == [kept[0], kept[1], kept[0], kept[1]]
