from lightgrove.studies.size import Size


def test_seeds_differ_by_label_and_by_seed():
    assert len({Size(seed=seed).seed_for("a", n) for seed in range(10) for n in range(10)}) == 100
