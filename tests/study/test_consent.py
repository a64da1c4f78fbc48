"""Keys, creating a study, and what a party is told and asked before it sends anything."""

import json
import os
import shutil
import stat
import sys
from pathlib import Path

import pytest

from codedfit.cli._study_options import RULES
from codedfit.coding import InputError
from codedfit.study import Study
from codedfit.study._keys import Card, Home
from codedfit.study._terms import Rules
from tests.study.support import as_files, holders, sites, snapshot, steps_in, table


@pytest.fixture
def fingerprint(cast):
    """That of a rows study whose sites have files."""
    return cast.create(as_files(sites(table())), title="Trial").fingerprint


def edit(old, new, folder="study"):
    path = Path(folder, "study.toml")
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_a_home_has_one_key_which_only_its_owner_can_read(cast):
    cast.home("ash").mkdir(parents=True, mode=0o755)
    assert cast.card("ash") == cast.card("ash") != cast.card("elm")
    with pytest.raises(InputError, match="is the home of ash"):
        Study.key("other", home=cast.home("ash"))
    cast.create(sites(table()))
    cast.complete()
    for path in [cast.home("ash"), *cast.home("ash").rglob("*")] if os.name == "posix" else []:
        assert not stat.S_IMODE(path.stat().st_mode) & 0o077, path
    secret = json.loads((cast.home("ash") / "key.json").read_text())["private_key"]
    everything = b"".join(snapshot("study").values())
    assert secret.encode() not in everything
    assert bytes.fromhex(secret) not in everything


@pytest.mark.parametrize("name", ["Ash", "a.b", "../up", "", "-a", "a" * 33, "ash\n", "é"])
def test_names_must_suit_file_names(cast, name):
    with pytest.raises(InputError, match="cannot name a party"):
        Study.key(name, home="home")
    assert not Path("home").exists()


def test_a_home_is_never_inside_a_study_folder(cast, fingerprint):
    with pytest.raises(InputError, match="inside the study folder"):
        Study.key("new", home="study/deep/home")
    with pytest.raises(InputError, match="inside the study folder"):
        cast.create(sites(table()), ".")
    shutil.copytree(cast.home("ash"), "study/home")
    with pytest.raises(InputError, match="inside the study folder"):
        Study("study", home="study/home").join("ash.csv", accept=fingerprint)


def test_the_terms_are_shown_and_nothing_is_sent_without_the_fingerprint(cast):
    frame = table()
    frame.loc[[0, 1], "a"], frame.loc[2, "b"] = 99, None
    study = cast.create(as_files(sites(frame)), na=[99, 7], min_count=2, site_effects=True)
    result = cast.cli("ash", "study", "join", "study", "ash.csv", "--min-rows", 12)
    assert (result.returncode, "--accept FINGERPRINT" in result.stderr) == (2, True)
    shown = " ".join(result.stdout.split())
    for words in [
        "ash (owner); elm (owner); oak (owner); hub (analyst)",
        "hub ALSO learns each owner's row count and means",
        "hub with all the others (elm, oak) has your own sums",
        "--min-count 2 is WEAKER than the default, 3",
        "--min-rows 12: an owner needs 12 rows. You have tightened it",
        "'99' removes 2 values",
        "'7' removes 0 values",
        "21 rows to use, leaving out 3 incomplete",
        "at least 1 of elm, oak",
        f"ash, owner, {study.fingerprint}",
    ]:
        assert words in shown
    assert shown.count("WEAKER") == 1
    wrong = study.fingerprint[:-1] + ("0" if study.fingerprint[-1] != "0" else "1")
    for given in (wrong, study.fingerprint[:-6], ""):
        error = cast.refused("ash", "study", "join", "study", "ash.csv", "--accept", given)
        assert "not this study's fingerprint" in error
    assert steps_in("study") == []
    assert not (cast.home("ash") / "ledger").exists()


def test_at_a_terminal_it_asks_once(cast, fingerprint, monkeypatch):
    answers = iter(["", "12345", fingerprint.upper().replace("-", " ")])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: next(answers))
    statuses = [cast.cli("ash", "study", "join", "study", "ash.csv").returncode for _ in range(4)]
    assert statuses == [2, 2, 0, 0]


def test_check_writes_nothing_anywhere(cast, fingerprint):
    cast.create(as_files(holders(table())), "columns", id="id")
    cast.turns(1, "columns")
    before = snapshot(".")
    for name, folder in [("ash", "study"), ("bank", "columns")]:
        result = cast.cli(name, "study", "join", folder, f"{name}.csv", "--check")
        assert (result.returncode, "Nothing was written" in result.stdout) == (0, True)
    assert "rows are at every other owner too" in result.stderr
    assert snapshot(".") == before


@pytest.mark.parametrize("name", ["ash", "stranger"])
def test_only_a_home_whose_own_key_is_in_the_study_sees_its_fingerprint(cast, fingerprint, name):
    cast.card("stranger")
    edit(cast.card("ash"), Study.key("ash", home="impostor"))
    forged = cast.study("elm").fingerprint
    results = [
        cast.cli(name, "study", *words)
        for words in (
            ["status", "study"],
            ["status", "study", "--json"],
            ["join", "study", "ash.csv", "--check"],
            ["join", "study", "ash.csv", "--accept", forged],
        )
    ]
    assert [result.returncode for result in results] == [0, 0, 2, 2]
    assert not any(forged[:11] in result.stdout + result.stderr for result in results)
    assert ("another key than yours" if name == "ash" else "not a party") in results[-1].stderr
    assert ("another key" in results[0].stdout) == (name == "ash")
    assert cast.study(name).fingerprint is None


def test_layout_does_not_change_the_fingerprint_and_any_content_does(cast, fingerprint):
    text = Path("study/study.toml").read_text()
    relaid = "# hello\n" + text.replace("min_rows = 10\n", "").replace(" = ", "   =")
    Path("study/study.toml").write_bytes(relaid.replace("\n", "\r\n").encode("utf-8-sig"))
    assert cast.study("ash").fingerprint == fingerprint
    found = {fingerprint}
    changes = [
        ("Trial", "Trial 2"), ("bits = 48", "bits = 47"), ("min_rows = 10", "min_rows = 11"),
        ('"blue",\n    "green"', '"green",\n    "blue"'), ('name = "a"', 'name = "a"\nnote = "kg"'),
        ("missing = []", 'missing = ["1"]'), ("site_effects = false", "site_effects = true"),
        ('target = "y"', 'target = "a"'),
    ]  # fmt: skip
    for change in changes:
        Path("study/study.toml").write_text(text)
        edit(*change)
        found.add(cast.study("ash").fingerprint)
    assert len(found) == len(changes) + 1


def test_an_edit_after_accepting_is_named(cast, fingerprint):
    cast.complete()
    edit("min_count = 3", "min_count = 0")
    for words in ([], ["--accept", fingerprint]):
        error = cast.refused("ash", "study", "join", "study", "ash.csv", *words)
        assert "edited since you accepted it" in error
        assert "changed: rules" in error
    assert "was edited after it was sent" in cast.refused("hub", "train", "study")
    with pytest.raises(InputError, match="second study"):
        cast.join("ash")
    edit("min_count = 0", "min_count = 3")
    assert cast.train()["rows"] == 90


def test_an_analyst_who_edits_first_needs_no_join_but_is_told(cast, fingerprint):
    edit('name = "a"', 'name = "a"\nnote = "kg"')
    for name in cast.data["study"]:
        cast.join(name)
    assert "has been edited" in cast.train()["notices"][0]


def test_only_the_analyst_trains_and_only_directly(cast, fingerprint):
    cast.complete()
    assert "only the analyst, hub," in cast.refused("ash", "train", "study")
    assert "no party's key" in cast.refused("nobody", "train", "study")
    for words in (["--resume"], ["--solver", "gd"], ["--hide-weights"], ["--bits", 16]):
        assert words[0] in cast.refused("hub", "train", "study", *words)
    assert not Path("runs").exists()


def test_data_is_for_owners(cast, fingerprint):
    assert "bring no data" in cast.refused("hub", "study", "join", "study", "ash.csv")
    assert "needs your data" in cast.refused("ash", "study", "join", "study")
    assert cast.cli("hub", "study", "join", "study").returncode == 0


def test_two_spellings_of_one_key_and_keys_of_low_order_are_refused(cast, fingerprint):
    key = Card.parse(cast.card("ash")).key
    high_bit = key[:31] + bytes([key[31] ^ 0x80])
    inverse = pow(int.from_bytes(key, "little"), -1, 2**255 - 19).to_bytes(32, "little")
    text = Path("study/study.toml").read_text()
    for other in (key, high_bit, inverse, bytes(32), b"\1" + bytes(31)):
        Path("study/study.toml").write_text(text.replace(cast.card("elm"), str(Card("elm", other))))
        error = cast.refused("oak", "study", "join", "study", "oak.csv")
        assert ("the same key" if any(other[1:]) else "no usable key") in error


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ("rows --owner ash --like ash.csv", "breaks the rule --min-owners 2"),
        ("rows --owner ash --owner hub --like ash.csv", "1 owner besides the analyst"),
        ("rows --owner ash --owner ash --like ash.csv", "named twice"),
        ("rows --owner ash --owner elm:abc --like ash.csv", "is not a card"),
        ("rows --owner ash --owner elm --like ash.csv --helper oak", "Leave out --helper"),
        ("rows --owner ash --owner elm --like ash.csv --id a", "Leave out --id"),
        ("rows --owner ash --owner elm --like ash.csv --like bank.csv", "in every --like"),
        ("rows --owner ash --owner elm --like ash.csv --drop nothing", "no column 'nothing'"),
        ("rows --owner ash --owner elm --like ash.csv --max-leverage 2", "--max-leverage must"),
        ("rows --owner ash --owner elm --like ash.csv --bits 99", "--bits must"),
        ("columns --owner ash --id id --like ash=bank.csv", "Add 1 more with --helper"),
        ("columns --owner ash --owner elm --colluders 2 --like x", "takes 5 parties"),
        ("columns --owner ash --owner elm --owner hub --like x", "must bring no data"),
        ("columns --owner ash --owner elm --like ash=bank.csv", "give --id"),
        ("columns --owner ash --owner elm --id id --like bank.csv", "OWNER=FILE once for each"),
        ("columns --owner ash --owner elm --id id --like ash=bank.csv --like elm=bank.csv",
         "in one owner's --like"),
        ("columns --owner ash --owner elm --id id --like ash=bank.csv --like elm=insurer.csv "
         "--keep kind", "ash is left with no column"),
    ],
)  # fmt: skip
def test_create_refuses_with_the_fix(cast, words, fault):
    as_files(sites(table()) | holders(table()))
    cards = {name: cast.card(name) for name in ("ash", "elm", "oak", "hub")}
    words = [cards.get(word, word) for word in words.split()]
    assert fault in cast.refused(
        "hub", "study", "create", "new", "--target", "y", "--split", *words
    )
    assert not Path("new").exists()


def test_create_replaces_no_study(cast, fingerprint):
    with pytest.raises(InputError, match="already holds a study"):
        cast.create(sites(table()))


def test_rare_levels_are_told_only_to_the_caller(cast, capfd):
    frame = table()
    frame.loc[[4, 5], "kind"] = "mauve"
    assert "mauve" not in Study.describe(frame)
    assert "'mauve'" in capfd.readouterr().err
    assert "mauve" in Study.describe(frame, min_count=2)
    cast.create(sites(frame))
    assert "mauve" not in Path("study/study.toml").read_text()


def test_descriptions_and_tables_are_chosen_from_alike(cast):
    frame = table().assign(
        y=lambda f: (f.y > 0).map({True: "yes", False: "no"}), code=[1, 2, 3] * 30
    )
    Path("ash.toml").write_text(Study.describe(frame.assign(only=1.5), categorical="code"))
    options = {"like": ["ash.toml", frame], "keep": "B,kind,code,only", "categorical": "code"}
    cast.create(sites(frame), **options)
    columns = [(c.name, len(c.levels)) for c in cast.seat("hub").terms.columns]
    assert columns == [("b", 0), ("kind", 3), ("y", 0), ("code", 3)]
    cast.complete()
    assert cast.train()["rows"] == 90
    with pytest.raises(InputError, match=r"'code' is text in ash\.toml and numbers in"):
        cast.create(sites(frame), "other", like=["ash.toml", frame])


def test_the_help_gives_the_rules_defaults():
    for option in RULES:
        assert f"[default: {getattr(Rules(), option.name)}]" in option.help


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"a"', '"a "', "cannot be seen"),
        ('"a"', '"a\\u200b"', "cannot be seen"),
        ('"a"', '"Y"', "two owners bring"),
        ('"a"', '"ID"', "neither the target nor a feature"),
    ],
)
def test_a_column_cannot_hide_behind_another_spelling(cast, old, new, fault):
    cast.create(as_files(holders(table())), id="id")
    edit(old, new)
    assert fault in cast.refused("bank", "study", "join", "study", "bank.csv")


def test_no_text_of_the_studys_can_pass_for_the_line_to_confirm(cast, fingerprint):
    line = "Line     ash, owner, " + "-".join(["1111a"] * 8)
    edit('name = "a"', f'name = "a"\nnote = "{"x " * 33}{line} {"y" * 200}"')
    edit("Trial", line[9:].replace("-", "\u2011"))
    shown = cast.cli("ash", "study", "join", "study", "ash.csv", "--check").stdout
    lines = [line for line in shown.splitlines() if line.lstrip().startswith("Line")]
    assert lines == [f"Line     ash, owner, {cast.study('ash').fingerprint}"]
    assert "1111a-1111a" not in shown
    assert "from the analyst or an owner" in " ".join(shown.split())
    assert Study.describe(table().rename(columns={"a": "a\u202e\x9b"})).isascii()


def test_at_80_by_24_the_parties_stand_by_the_question(cast, fingerprint, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cast.cli("ash", "study", "join", "study", "ash.csv").stdout.splitlines()
    assert max(map(len, lines)) < 80
    assert "Parties  ash (owner); elm (owner); oak (owner); hub (analyst)." in lines[-12:]
    assert lines[-1].endswith(fingerprint)


def test_a_columns_study_says_what_one_owner_can_learn(cast):
    cast.create(as_files(holders(table())), id="id")
    told = cast.answer("bank", "--check")
    for words in ("One owner alone can test", "another lacks or left out", "learns one bit"):
        assert words in told
    cast.create(cast.data["study"], "old", id="id", version=1)
    assert "reply shows hub its means" in cast.answer("bank", "--check", folder="old")


def test_a_home_among_the_store_pythons_files_is_warned_of(cast, monkeypatch):
    monkeypatch.setattr(sys, "base_prefix", r"C:\WindowsApps\PythonSoftwareFoundation.Python.3.13")
    assert Home(cast.home("ash")).caution() is None
    monkeypatch.delenv("CODEDFIT_HOME")
    assert "uninstalling it deletes your key" in Home().caution()


def test_nothing_private_is_taken_from_or_put_in_the_study_folder(cast, fingerprint):
    cast.complete()
    shutil.copy("ash.csv", "study")
    assert "read your table" in cast.refused("ash", "study", "join", "study", "study/ash.csv")
    assert "read the result" in cast.refused("hub", "train", "study", "--out", "study/run")
    Path("new").mkdir()
    with pytest.raises(InputError, match="read the table"):
        cast.create(sites(table()), "new", like=shutil.copy("ash.csv", "new"))


def test_the_folder_cannot_choose_the_analysts_parties(cast, fingerprint):
    edit(cast.card("oak"), Study.key("oak", home="impostor"))
    forged = cast.study("hub").fingerprint
    for name in ("ash", "elm"):
        cast.join(name)
    Study("study", home="impostor").join("oak.csv", accept=forged)
    assert "changed: parties" in cast.refused("hub", "train", "study")
    cast.join("hub")
    assert cast.train("study/study.toml")["rows"] == 90


def test_keep_says_when_it_leaves_out_the_site_effects(cast):
    cast.create(sites(table()), site_effects=True)
    cast.complete()
    assert "Add --keep site" in cast.train("study", "--keep", "a")["notices"][0]
    assert cast.train("study", "--keep", "a,site")["features"] == ["a", "site=elm", "site=oak"]
