"""A table as people save it gives the clean file's particles, or a message that names the cause."""

import re

import numpy as np
import pytest
import snapshot_files as files
from snapshot_files import assert_same, read, refusal

POINTS = files.particles({1: 12}, box=2500)
POINTS["id"][3] = 2**64 - 1
CLEAN = files.table_text(POINTS)
HEADER, BODY = CLEAN.split("\n", 1)
BARE = files.table_text(POINTS, "x y z", " ", header=False)


def each_cell(text, change):
    return re.sub(r"[^,\n]+", lambda cell: change(cell[0]), text)


def with_decimal_commas(separator):
    return CLEAN.replace(",", separator).replace(".", ",")


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").replace("-", "\u2212").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Latin-1 title": ("Donn\xe9es\n" + CLEAN).encode("latin-1"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n# a remark\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "aligned by blanks": CLEAN.replace(",", "   ").replace("\n", " # remark\n  ").replace("mass # remark", "mass"),
    "aligned by tabs": HEADER.replace(",", "\t") + "\n" + BODY.replace(",", "\t\t"),
    "decimal commas and semicolons": "sep=;\n" + with_decimal_commas(";"),
    "decimal commas and blanks": with_decimal_commas(" "),
    "decimal commas in quotes": each_cell(CLEAN, lambda cell: '"' + cell.replace(".", ",") + '"'),
    "title": "Run 7, exported 2024 05 01\nx y z in the box\n\n" + CLEAN,
    "header as a comment": "# by savetxt\n# " + HEADER.replace(",", " ") + "\n# more\n" + BODY,
    "other spellings": "ParticleID, Pos_X, POS_Y, pos[2], vel x, V_Y, zvel, M\n" + BODY,
    "other order": files.table_text(POINTS, "mass vz z id y vx x vy"),
    "pandas index and a note": f",{HEADER},note\n" + "".join(f'{i},{r},"a, b"\n' for i, r in enumerate(BODY.split())),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "Fortran exponents": HEADER
    + "\n"
    + each_cell(BODY, lambda c: f"{float(c):+.17E}".replace("E", "D") if "." in c else c),
}


def write(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(tmp_path, form):
    assert_same(read(write(tmp_path, FORMS[form])), POINTS)


@pytest.mark.parametrize("above", ["", "12\n", "My particles\n", "# positions x y z of run 7\n"])
def test_without_a_header(tmp_path, cli, above):
    path = write(tmp_path, above + BARE)
    assert_same(read(path), POINTS, ["pos"])
    assert "taken as x, y, z. Give --columns" in " ".join(cli.json("info", path)["assumptions"])


def test_columns_can_be_named(tmp_path):
    assert_same(read(write(tmp_path, BODY), "id,x,y,z,-,-,-,mass"), POINTS, ["id", "pos", "mass"])
    assert_same(read(write(tmp_path, "a,b,c,d,e,f,g,h\n" + BODY), HEADER), POINTS)


@pytest.mark.parametrize(
    "header", ["x [kpc/h] y [kpc/h] z [kpc/h]", "x_kpc/h y_kpc/h z_kpc/h", "x y z\n(kpc/h) (kpc/h) (kpc/h)"]
)
def test_units_in_the_header_count(tmp_path, cli, header):
    units = cli.json("info", write(tmp_path, header + "\n" + BARE))["units"]
    assert (units["length_in_cm"], units["per_h"]) == (pytest.approx(files.MPC_IN_CM / 1000), True)


def test_a_table_of_many_blocks_with_shuffled_types(tmp_path):
    many = np.random.default_rng(3).permutation(files.particles({0: 5000, 1: 30000}))
    text = files.table_text(many, "type id x y z").replace("\n", "\r\n")
    assert_same(read(write(tmp_path, text)), files.by_type(many), ["type", "id", "pos"])
    assert "line 35002: column y: '?'" in refusal(write(tmp_path, text + "1,2,3,?,5"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,2,3\n\n4,nan,6\n", "line 4: the position is NaN"),
        ("x,y,z\n1,2,1e999\n", "line 2: the position is infinite"),
        ("x,y,z,m\n1,2,3,-1\n", "line 2: the mass is negative"),
        ("x,y,z\n1,,3\n4,5,6\n", "line 2: column y: the cell is empty"),
        ("n/a 2 3\n4 5 6\n7 8 9\n", "line 1: column 1: 'n/a' is not a number"),
        ("x,y,z\n1,2,3\n#N/A,5,6\n", "line 3: column x: '#N/A' is not a number"),
        ("x y z\n1 2 3\n4 5\n", "line 3 has 2 cells, but the table has 3 columns"),
        ("x,y,z\n1,5,2,5,3,5\n", "commas within its numbers"),
        ('x,y,z\n"1,234",2,3\n', "line 2: the comma in '1,234' may be a decimal mark or a thousands separator"),
        ("x;y;z\n1.234,5;2,5;3,5\n", "no thousands separators"),
        ("x;y;z\n1.234,5;2.345,6;3.456,7\n", "no thousands separators"),
        ("name,x,y,z\na,1,2,3\nTotal,1,2,3\n", "line 3: this is a row of totals"),
        ("id,x,y,z\n1.5,1,2,3\n", "'1.5' is not a whole number"),
        ("id,x,y,z\n1.23457E+17,1,2,3\n", "written out in full"),
        ("type,x,y,z\n9,1,2,3\n", "line 2: the type is not a whole number from 0 to 6"),
        ("x,y,z,X\n1,2,3,4\n", "columns 1 and 4 both mean x"),
        ("x,y,z,vx,vy\n1,2,3,4,5\n", "no column vz"),
        ("ra,dec,z\n1,2,3\n", "no column x among ra, dec, z"),
        ("x [kpc],y [Mpc],z\n1,2,3\n", "column x is in kpc, but column y is in Mpc"),
        ("1 2 3 4 5\n", "5 columns without names"),
        ("".join(f"{i} 0.{i} 1.{i} 2.{i}\n" for i in range(9)), "the first looks like IDs"),
        ("x,y,z\n", "no rows of numbers"),
        ("Dear reader,\n", "not a table of particles"),
    ],
)
def test_refusal_names_the_file_and_the_cause(tmp_path, text, message):
    found = refusal(write(tmp_path, text))
    assert "table.csv: " in found
    assert message in found
