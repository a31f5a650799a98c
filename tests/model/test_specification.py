"""The folders valid/ and invalid/ specify the format.

valid/NAME.HOW.toml is valid/NAME.toml, typed or saved in another way, and gives the same model.
The first line of a file in invalid/ is the message that it must give.
"""

import shutil
import unicodedata
from pathlib import Path

import pytest
from model.formulas import assert_formulas

import symmosq

VALID, INVALID = Path(__file__).parent / "valid", Path(__file__).parent / "invalid"


def each(folder, pattern):
    return pytest.mark.parametrize("path", sorted(folder.glob(pattern)), ids=lambda p: p.stem)


def meaning(model):
    return (
        model.title,
        dict(model.parameters),
        list(model.equations.items()),
        dict(model.initial),
        model.releases,
        model.simulation,
    )


def test_the_clean_files_mean_what_they_say():
    drive, sir = symmosq.load(VALID / "drive.toml"), symmosq.load(VALID / "sir.toml")
    births = "0.13*(1 - ((WW + WT + TT)/K)**2)/(WW + WT + TT)"
    assert_formulas(
        drive.equations,
        WW=f"{births}*(WW + WT/2)**2 - mu*exp(-T_0)*WW",
        WT=f"{births}*(1 + theta)*(WW + WT/2)*(TT + WT/2) - mu*exp(-T_0)*WT",
        TT=f"{births}*theta*(TT + WT/2)**2 - mu*exp(-T_0)*TT",
    )
    assert drive.title == "Seleção de um transgene"
    assert drive.values == {"theta": 1.5, "mu": 0.025, "K": 12000, "T_0": -2}
    assert_formulas(sir.equations, S="-β*S*I", I="β*S*I - γ*I", R="γ*I")


@each(VALID, "*.*.toml")
def test_a_file_as_people_save_it_gives_the_same_model_as_a_clean_one(path):
    clean = path.with_name(f"{path.name.partition('.')[0]}.toml")
    assert path.read_bytes() != clean.read_bytes()
    assert meaning(symmosq.load(path)) == meaning(symmosq.load(clean))


@each(INVALID, "*.toml")
def test_an_invalid_file_gives_the_message_that_it_states(path):
    stated = path.read_bytes().partition(b"\n")[0].decode().removeprefix("# error: ")
    with pytest.raises(symmosq.ModelError) as caught:
        symmosq.load(path)
    assert str(caught.value) == f"{path.name}, {stated}"


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_a_path_may_have_spaces_and_accents(tmp_path, form):
    path = tmp_path / unicodedata.normalize(form, "Meus Documentos/seleção 蚊 (2).TOML")
    path.parent.mkdir()
    shutil.copy(VALID / "drive.toml", path)
    assert meaning(symmosq.load(str(path))) == meaning(symmosq.load(VALID / "drive.toml"))


@pytest.mark.parametrize(
    "start", [b"PK\3\4\x14\0", b"%PDF-1.7\n", b"{\\rtf1", b"\x89PNG\r\n\0\0\0"]
)
def test_a_document_that_is_not_plain_text_is_refused_as_such(tmp_path, start):
    (path := tmp_path / "model.toml").write_bytes(start)
    with pytest.raises(symmosq.ModelError, match="Save the file as plain text"):
        symmosq.load(path)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path):
        with pytest.raises(symmosq.ModelError, match=f"{path.name}: cannot be read"):
            symmosq.load(path)
