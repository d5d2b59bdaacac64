import feederopt as fo


def test_every_public_name_resolves_and_has_one_home():
    assert sorted(" ".join(fo._HOMES.values()).split()) == sorted(fo.__all__)
    assert all(getattr(fo, name) is not None for name in fo.__all__)
