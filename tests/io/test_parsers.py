"""Files as people save them give the clean file's values, or a message that names the cause."""

import contextlib
import functools
import io
import json
import time
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grf_plugin import GrfError
from grf_plugin.gslib.extract import parse_getsim, parse_getslice
from grf_plugin.gslib.gridfile import GridFile
from grf_plugin.gslib.parameters import Parameters
from grf_plugin.gslib.sgsim_file import parse_sgsim
from grf_plugin.io.document import parse_document
from grf_plugin.io.tables.excel import read_sheet
from grf_plugin.io.tables.formats import parse_table
from grf_plugin.io.text import decode, find_file
from grf_plugin.io.wells.rms import parse_wells
from grf_plugin.job.config import parse_realizations
from grf_plugin.job.load import load_job

JOB = """\
grid: {shape: [12, 9, 5], spacing: [50, 50, 1]}
seed: 1
realizations: 1-2
output: out/{name}-{realization}.npy
fields:
  - name: PORO
    mean: 0.25
    variogram: {type: exponential, main_range: 1000}
"""
CSV = "X,Y,Z,PORO\n125.5,75,1.5,0.25\n325,175.5,2.5,0.125\n"
SPACED = CSV.replace(",", " ")
NORDIC = CSV.replace(",", ";").replace(".", ",")
ROWS = SPACED.partition("\n")[2]
GEOEAS = "Brønner\n4\nX\nY\nZ\nPORO\n" + ROWS
WELL = "1.0\nUndefined\nÆrø 1 125.5 75.0 25.0\n1\nPORO UNK lin\n" + ROWS
PETREL = "# Petrel Points\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nFLOAT,PORO\nEND HEADER\n" + ROWS
PETREL_GSLIB = "PETREL: Properties\n4\n" + "".join(f"{n} unit1 scale1\n" for n in [*"XYZ", "PORO"]) + ROWS
LAS_HEADER = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -1 :\n~C\nDEPT.m :\nX.m :\nY.m :\nZ.m :\nPORO. :\n~A\n"
LAS = LAS_HEADER + "31 125.5 75 1.5 0.25\n32 325 175.5 2.5 0.125\n"
WRAPPED_LAS = LAS_HEADER.replace("NO", "YES") + "31\n125.5 75\n1.5 0.25\n32\n325 175.5\n2.5 0.125\n"
LAS3 = (
    LAS_HEADER.replace("2.0 :", "3.0 :\nDLM. COMMA :")
    .replace("~C", "~Log_Definition")
    .replace("~A", "~Log_Data")
    + "31,125.5,75,1.5,0.25\n32, 325, 175.5, 2.5, 0.125\n~Tops_Data | Tops_Definition\nIle,30\n"
)
VALUES = [[125.5, 325], [75, 175.5], [1.5, 2.5], [0.25, 0.125]]
SGSIM = (Path(__file__).parents[2] / "examples" / "sgsim.par").read_text(encoding="utf-8")
GETSIM = "START OF PARAMETERS:\nin.out - input\n0 - all?\n2 - number\none.out - output\n"
GETSLICE = "START OF PARAMETERS:\nin.out\n1\n2\n2 1 1\n1\n1\n1\nslice.out\n"
GRID = "title\n1 2 1 1\nvalue\n0.25\n1.5\n"


def saved(text, name="file", encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def columns(table, names=("X", "Y", "Z", "PORO")):
    return [table.read(table.find(name)).tolist() for name in names]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(encoding, end):
    text = "Ærø;BLÅ–1\n1;2\n"
    assert decode(text.replace("\n", end).encode(encoding)) == text


def test_file_edited_in_two_encodings():
    assert decode("Ærø ".encode() + "Ås".encode("cp1252")) == "Ærø Ås"


TABLES = {
    "semicolons": NORDIC,
    "separator line": "sep=;\n" + NORDIC,
    "tabs": NORDIC.replace(";", "\t"),
    "spaces and decimal commas": NORDIC.replace(";", "  "),
    "comma and space": CSV.replace(",", ", "),
    "case and units": CSV.replace("X,Y,Z,PORO", " x (m), y ,Z [m],Poro "),
    "units between spaces": "X [m] Y [m] Z [m] PORO\n" + ROWS,
    "row of units": CSV.replace("PORO\n", "PORO\nm,m,m,frac\n"),
    "blank rows": "\n" + CSV.replace("\n", "\n,,,\n\n"),
    "title": "Brønner på feltet;;;\n\n" + NORDIC,
    "long title": "Porosity in all the wells we have\n" + SPACED,
    "title as wide as the table": "Porosity in all wells\n" + SPACED,
    "title with numbers": "Exported 12 2024\n" + SPACED,
    "header as comment": "# " + SPACED,
    "total": CSV + "Total,,,0.375\n",
    "line break in a cell": 'X,Y,Z,PORO,Note\n125.5,75,1.5,0.25,"a\n1,2,3,4,b"\n325,175.5,2.5,0.125,\n',
    "Geo-EAS": GEOEAS,
    "Geo-EAS without title": GEOEAS.replace("Brønner", ""),
    "Geo-EAS with commas": GEOEAS.replace(" ", ", "),
    "Geo-EAS with decimal commas": GEOEAS.replace(" ", "\t").replace(".", ","),
    "xtgeo points": "Float PORO\n" + ROWS,
    "numbered rows": "Plug,X,Y,Z,PORO\n#1,125.5,75,1.5,0.25\n#2,325,175.5,2.5,0.125\n",
    "numbered rows under a comment": "# Plug X Y Z PORO\n#1 125.5 75 1.5 0.25\n#2 325 175.5 2.5 0.125\n",
    "numbered remarks": "#1 well A 2020\n#2 well B 2021\n#3 well C 2022\n" + CSV,
    "Petrel points": PETREL,
    "Petrel's GSLIB": PETREL_GSLIB,
    "LAS": LAS,
    "wrapped LAS": WRAPPED_LAS,
    "LAS 1.2": LAS.replace("2.0 :", "1.2 :"),
    "LAS 3": LAS3,
}


@pytest.mark.parametrize("form", TABLES)
def test_untidy_table(form):
    assert columns(parse_table(TABLES[form])) == VALUES


@pytest.mark.parametrize("last", ["B,Ile,0.5", "B,2,0.5"])
def test_one_column_of_numbers_among_words(last):
    assert columns(parse_table(f"Well,Zone,PORO\nA,Tofte,0.25\n{last}\n"), ["PORO"]) == [[0.25, 0.5]]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["461 809.625", "5 932 990,125"], [461809.625, 5932990.125]),
        (["461,809.625", "461,839"], [461809.625, 461839]),
        (["461.809,625", "461.839"], [461809.625, 461839]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "−1.5D2"], [1.234, -150]),
        (["#N/A", "", "NA", "-", "-999,25"], [np.nan] * 4 + [-999.25]),
    ],
)
def test_number_cells(cells, values):
    table = parse_table("V;I;J\n" + "".join(f"{cell};1;2\n" for cell in cells))
    np.testing.assert_array_equal(table.read(0), values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X;Y\n1,234;2\n", "line 2: '1,234' in column X may be a decimal or a thousand"),
        ("X;Y\n1.234;2,5\n", "line 2: '1.234' in column X may be"),
        ("X;Y\n1;2\n1.234.5;2\n", "line 3: '1.234.5' in column X is not a number"),
        ("X,Y\n1,2\n#DIV/0!,2\n", "line 3: '#DIV/0!' in column X is not a number"),
        ("X,Y\n1,2\n3,4\n5,6,5\n", "line 4 has 3 values for 2 columns"),
        ("Well name X Y PERM\nA 1 2 3\n", "line 2 has 4 values for 5 columns"),
        ("X Y Z\n1 2\n1 2 3\n4 5 6\n", "line 2 has 2 values for 3 columns"),
        ("X,X,Y\n1,2,3\n", "columns 1 and 2 are both named 'X'"),
        ("X,Y\n", "no row of numbers"),
    ],
)
def test_ambiguous_table(text, message):
    with pytest.raises(GrfError, match=message):
        columns(parse_table(text), "XY")


@pytest.mark.parametrize(
    "text",
    [
        WELL.replace("Undefined", ""),
        WELL.replace(" ", "\t").replace("\n", " \n\n"),
        WELL.replace(" ", ";").replace(".", ","),
        "# exported\n" + WELL.replace("PORO", " Poro"),
    ],
)
def test_untidy_well(text):
    [table] = parse_wells(text)
    assert (table.well, columns(table)) == ("Ærø 1", VALUES)


def test_well_with_too_few_logs():
    with pytest.raises(GrfError, match="line 4 promises 2 logs"):
        parse_wells(WELL.replace("\n1\n", "\n2\n"))


def test_scalars_stay_as_typed():
    job = load_job(saved(JOB.replace("1000", "1e3") + "    zones: {NO: {mean: 1}, 010: {mean: 2}}\n")).job
    assert job.fields[0].variogram.main_range == 1000
    assert list(job.fields[0].zones) == ["NO", "010"]
    assert job.realizations == (1, 2)


def test_json_with_tabs_comments_and_escapes():
    content = parse_document(JOB.replace("PORO", "Ø𝜙")).content
    assert parse_document("// a job\n" + json.dumps(content, indent="\t")).content == content


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
BAD_JOBS = {
    "line 9: 'seed' is already set on line 2": JOB + "seed: 2\n",
    "line 8: '5' stands alone after a comma": JOB.replace("1000", "1000,5"),
    "line 7: .* decimal point": JOB.replace("0.25", "0,25"),
    "line 6: “PORO” has curly quotes": JOB.replace("PORO", "“PORO”"),
    "line 7: .* tab": JOB.replace("    mean", "\tmean"),
    "line 3: .* no thousands separator": JOB.replace("1-2", "1,000"),
    "with aliases expanded": BOMB,
    "none that contains itself": "a: &a [*a]",
    "nested over 30 levels": "[" * 40 + "]" * 40,
    "nest": "[" * 500_000,
}


@pytest.mark.parametrize("message", BAD_JOBS)
def test_refused_job(message):
    start = time.process_time()
    with pytest.raises(GrfError, match=f"job.yml: .*{message}"):
        load_job(saved(BAD_JOBS[message], "job.yml"))
    assert time.process_time() - start < 5


def test_backslash_between_double_quotes():
    with pytest.raises(GrfError, match="write / instead"):
        find_file(parse_document(r'"data\table.csv"').content)


@pytest.mark.parametrize(
    "text",
    [
        SGSIM.lower().replace("  ", "\t").replace("\n", "\n\n"),
        SGSIM.replace("1.0e21", "1.0D+21"),
        SGSIM.replace("1  2  3  4  0  0", "1,2,3,4,0,0").replace("0  0.6  1.0", "0,0.6,1.0"),
        SGSIM.replace("50  0.5  1.0", "50,0.5,1.0").replace("0  8", "0,8"),
    ],
    ids=["tabs", "Fortran", "commas in columns", "commas in sizes"],
)
def test_untidy_parameters(text):
    path = saved(text.replace("\n", "\r\n"), encoding="utf-16")
    assert parse_sgsim(Parameters.read(path)) == parse_sgsim(Parameters(SGSIM))


@pytest.mark.parametrize("line", ["50  0,5  1,0", "50;0,5;1,0", "50  1,000.5  1.0"])
def test_decimal_commas_in_parameters(line):
    with pytest.raises(GrfError, match=r"line 19: .* with a point"):
        parse_sgsim(Parameters(SGSIM.replace("50  0.5  1.0", line)))


@pytest.mark.parametrize(
    "text",
    [
        GRID.replace(".", ","),
        GRID.replace("0.25", "2.5D-1\n"),
        "title\n2 2 1 1\na\nb\n0.25,7\n1.5, 8\n",
        "title\n2 2 1 1\na\nb\n0,25;7\n1,5;8\n",
    ],
)
def test_untidy_grid_file(text):
    assert next(GridFile(saved(text, encoding="utf-16")).layers(0, 1)).tolist() == [[0.25, 1.5]]


def test_grid_file_with_commas_for_both():
    with pytest.raises(GrfError, match="3 values for 2 columns"):
        next(GridFile(saved("title\n2 1 1 1\na\nb\n0,25,7\n")).layers(0, 1))


def test_untidy_files_give_the_same_field(cli):
    well = WELL.replace("125.5 75 ", "425 275 ").replace("325 175.5", "525 375")
    saved(CSV, "clean/table.csv")
    saved(well, "clean/well.w")
    saved(JOB + "    data: [{points: table.csv}, {wells: well.w}]\n", "clean/job.yml")
    table = "Målinger;;;\n\n" + NORDIC.lower() + "225;225;3,5;-999,25\n25;25;0,5;\n;;;\n"
    saved(table.replace("\n", "\r\n"), unicodedata.normalize("NFD", "Ærø/Måling.CSV"), "cp1252")
    saved(well.replace(" ", "\t").replace("PORO", "Poro"), "Ærø/Brønn 1.w", "utf-16")
    job = JOB.replace("exponential", "Exponential").replace("1000", "1e3").replace("out/", "Økt/")
    job += "    data:\n      - points: .\\Måling.CSV\n      - wells: .\\Brønn*.w\n"
    saved(job.replace("\n", " \r\n"), "Ærø/Jobb Å.YML", "utf-8-sig")
    for path in ("clean/job.yml", "Ærø/Jobb Å.YML"):
        status, _, error = cli("run", path)
        assert status == 0, error
    field = np.load("Økt/PORO-1.npy")
    np.testing.assert_array_equal(field, np.load("out/PORO-1.npy"))
    np.testing.assert_allclose([field[2, 1, 1], field[10, 7, 2]], [0.25, 0.125], atol=1e-4)


PIECES = st.text(max_size=3) | st.sampled_from(
    [*"\n\t ,;.\"'#-|:[]{}0\\\0\x1c²", "1e308", "1e999", "-1", "9" * 30, "nan", "&a ", "*a", "<<: ", "~"]
)


@st.composite
def mutated(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.sampled_from(range(len(text) + 1)))
        text = text[:at] + draw(PIECES) + text[at + draw(st.sampled_from([0, 1, 3, 12])) :]
    return text


def texts(*samples):
    return st.one_of(mutated(samples), st.lists(PIECES, max_size=30).map("".join))


def read_all(table):
    for number, name in enumerate(table.names):
        with contextlib.suppress(GrfError):
            assert table.read(number).dtype == float
            table.find(name)


many = settings(max_examples=300)


@given(st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"\xff\xfe\0\0"]), st.binary())
def test_any_bytes(mark, raw):
    assert b"\r" not in decode(mark + raw).encode()


@many
@given(texts(JOB, json.dumps(parse_document(JOB).content, indent=1)))
def test_any_job(text):
    with contextlib.suppress(GrfError):
        parse_document(text)
    with contextlib.suppress(GrfError):
        load_job(saved(text))


@many
@given(texts(*TABLES.values()))
def test_any_table(text):
    with contextlib.suppress(GrfError):
        read_all(parse_table(text))


@many
@given(texts(WELL, WELL + WELL.replace("UNK lin", "DISC 0 Shale 1 Sand")))
def test_any_well(text):
    with contextlib.suppress(GrfError):
        for well in parse_wells(text):
            read_all(well)


@pytest.mark.parametrize("samples", [(LAS, WRAPPED_LAS, LAS3), (PETREL, PETREL_GSLIB)], ids=["LAS", "Petrel"])
@many
@given(data=st.data())
def test_any_export(samples, data):
    with contextlib.suppress(GrfError):
        read_all(parse_table(data.draw(mutated(samples))))


@functools.cache
def workbook_parts():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["X", "Y", "PORO"], [1.5, 2, "=A2"], [3, 4, 0.25]):
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@settings(max_examples=60)
@given(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]), st.data())
def test_any_workbook(part, data):
    parts = workbook_parts()
    with zipfile.ZipFile("book.xlsx", "w") as archive:
        for name, text in (parts | {part: data.draw(mutated([parts[part]]))}).items():
            archive.writestr(name, text)
    with contextlib.suppress(GrfError):
        read_all(read_sheet(Path("book.xlsx"), None, ""))


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(-1e9, 1e9, width=32), st.text('ab ,;"\n1.', max_size=6)), min_size=1))
def test_a_sheet_keeps_its_numbers_whatever_the_text_beside_them(rows):
    book = openpyxl.Workbook()
    for row in [("X", "Y", "Remark"), *((value, 1.234, text) for value, text in rows)]:
        book.active.append(row)
    book.save("book.xlsx")
    x, y = columns(read_sheet(Path("book.xlsx"), None, ""), "XY")
    np.testing.assert_allclose(x, [value for value, _ in rows], rtol=1e-14)
    assert y == [1.234] * len(rows)


@pytest.mark.parametrize(
    ("parse", "sample"),
    [(parse_sgsim, SGSIM), (parse_getsim, GETSIM), (parse_getslice, GETSLICE)],
    ids=["sgsim", "getsim", "getslice"],
)
@many
@given(data=st.data())
def test_any_parameters(parse, sample, data):
    # Without the comments, most changes hit a setting.
    text = data.draw(texts(sample, "\n".join(line.split("   ")[0] for line in sample.split("\n"))))
    with contextlib.suppress(GrfError):
        parse(Parameters(text))


NPY = "\x93NUMPY\x01\0B\0{'descr': '<f4', 'fortran_order': False, 'shape': (1, 1, 1, 2), }\n" + "\0" * 8


@pytest.mark.filterwarnings("ignore")  # numpy remarks on damaged headers
@many
@given(texts(GRID, NPY), st.sampled_from([None, (2, 1, 1)]))
def test_any_grid_file(text, shape):
    Path("grid").write_bytes(text.encode("latin-1", "replace"))
    with contextlib.suppress(GrfError):
        grid = GridFile(Path("grid"), shape)
        list(grid.layers(0, grid.realizations * grid.shape[2]))


@many
@given(texts("0-9,15", "100") | st.integers(-5, 5) | st.just(10**30) | st.lists(PIECES) | st.floats())
def test_any_selection(selection):
    with contextlib.suppress(ValueError):
        numbers = parse_realizations(selection)
        assert numbers[0] >= 0
        assert list(numbers) == sorted(set(numbers))
