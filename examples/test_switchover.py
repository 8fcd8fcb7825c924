"""Integration tests of switchover. With Lightgrove and pytest installed: `pytest examples/test_switchover.py`."""

from lightgrove.algorithms import Method, get_method
from lightgrove.model import Blocked


def test_every_receiver_survives_a_cut_and_the_repair(optical_network):
    net = optical_network("cost239", detect_ms=3, switching_ms=10)
    session = net.add("1", ["9", "11"], max_outage_ms=50)
    link = session.active[0].link

    report = net.cut(link)
    assert report.hit and not report.dark
    # The measured outage also holds the controller's own time, which depends on the machine.
    assert report.predicted_ms < 50
    assert net.session(session).switched

    assert not net.repair(link).dark
    assert not net.session(session).switched


def test_only_one_plus_one_recovers_without_the_controller(optical_network):
    net = optical_network("cost239", detect_ms=3, select_ms=10)
    match = net.add("1", ["2"], protection="1+1")
    news = net.add("3", ["4"], protection="dedicated")
    net.stop_controller()

    assert net.cut(match.active[0].link).outage_ms == 13
    assert net.cut(news.active[0].link).dark == 1

    net.start_controller()
    assert all(receiver.lit for receiver in net.receivers())


def cheaper_of_two(problem):
    plans = []
    for name in ("dsh", "opp-sdp"):
        try:
            plans.append(get_method(name).route(problem))
        except Blocked as blocked:
            refusal = blocked
    if not plans:
        raise refusal
    return min(plans, key=lambda plan: plan.cost(problem.network))


def test_my_algorithm_passes_a_drill(optical_network):
    mine = Method("mine", "the cheaper of dsh and opp-sdp", cheaper_of_two)
    net = optical_network("n6s9", algorithms=[mine])
    net.add("1", ["4", "6"], algorithm=mine)
    net.add("5", ["2", "3"], algorithm=mine, protection="shared")

    report = net.drill()
    assert report.passed, report.summary()
