from lightgrove.testbed.lab.probe import Arrivals, Log


def heard(*arrivals):
    log = Log(0)
    for number, at in arrivals:
        log.record(number, at)
    return log


def test_a_gap_is_an_outage_only_if_packets_were_lost_in_it():
    log = heard((5, 1), (6, 9), (10, 12), (11, 13))
    assert log.take(0, 11, 14) == Arrivals(4, 3, 0, 3000, 8000, False)
    log.record(12, 15)
    assert log.take(12, 12, 16) == Arrivals(1, 0, 0, 0, 2000, False)


def test_a_late_packet_is_not_lost_and_a_second_copy_is_a_duplicate():
    log = heard((1, 1), (3, 2), (2, 3), (2, 4), (3, 5))
    assert log.take(0, 3, 6) == Arrivals(3, 0, 2, 0, 1000, False)


def test_a_receiver_without_a_new_packet_is_dark():
    assert heard((1, 1), (2, 2)).take(0, 9, 10) == Arrivals(2, 7, 0, 8000, 8000, True)
    assert heard().take(0, 9, 10) == Arrivals(0, 10, 0, 10_000, 10_000, True)
