from beerlike.formats.abx_items import Item, read_items


def test_the_header_orders_the_columns_and_commas_may_be_decimal(tmp_path):
    (tmp_path / "a.item").write_text(
        "speaker\t#file\tonset\toffset\t#phone\tprev-phone\tnext-phone\n"
        "ana\t007\t0,10\t0,35\ta\tb\td\n"
    )
    assert read_items(tmp_path / "a.item") == [Item("007", 0.1, 0.35, "a", "b", "d", "ana")]
