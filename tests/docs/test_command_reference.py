from scripts import command_reference


def test_the_reference_of_commands_is_what_their_help_says():
    is_current = command_reference.PAGE.read_text(encoding="utf-8") == command_reference.render()
    assert is_current, (
        "docs/reference/commands.md no longer matches the commands' help. "
        "Write it again with: .venv/bin/python scripts/command_reference.py"
    )
