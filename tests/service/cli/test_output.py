from service.cli.output import print_table, say


def test_text_from_a_file_is_neither_markup_nor_a_command_to_the_terminal(capsys):
    name = "[red]\x1b[2Jüber"
    say(name)
    print_table([name], [[name]])
    assert capsys.readouterr().out.count("[red] [2Jüber") == 3
