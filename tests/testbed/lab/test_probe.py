from lightgrove.testbed.lab.probe import PacketStats, SequenceTracker


def tracker_after(*arrivals):
    tracker = SequenceTracker(0)
    for number, at in arrivals:
        tracker.record(number, at)
    return tracker


def test_a_gap_is_an_outage_only_if_packets_were_lost_in_it():
    tracker = tracker_after((5, 1), (6, 9), (10, 12), (11, 13))
    assert tracker.close_period(0, 11, 14) == PacketStats(4, 3, 0, 3000, 8000, False)
    tracker.record(12, 15)
    assert tracker.close_period(12, 12, 16) == PacketStats(1, 0, 0, 0, 2000, False)


def test_a_late_packet_is_not_lost_and_a_second_copy_is_a_duplicate():
    tracker = tracker_after((1, 1), (3, 2), (2, 3), (2, 4), (3, 5))
    assert tracker.close_period(0, 3, 6) == PacketStats(3, 0, 2, 0, 1000, False)


def test_a_receiver_without_a_new_packet_is_dark():
    assert tracker_after((1, 1), (2, 2)).close_period(0, 9, 10) == PacketStats(2, 7, 0, 8000, 8000, True)
    assert tracker_after().close_period(0, 9, 10) == PacketStats(0, 10, 0, 10_000, 10_000, True)
