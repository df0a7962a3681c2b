from scripts import sql_reference
from si_transform.install.script import public_functions


def test_the_page_of_functions_is_what_the_catalog_says(new_database):
    page = sql_reference.PAGE.read_text(encoding="utf-8")
    assert page == sql_reference.render(new_database("installed").conn), sql_reference.__doc__
    assert all(f"\n### {name}\n" in page for name in public_functions())
