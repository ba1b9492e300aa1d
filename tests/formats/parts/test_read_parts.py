"""Tables of parts as people save them. The expected figures are converted by hand, at 8,760 hours to a year."""

import datetime
import re
import sys
import zipfile
from fractions import Fraction

import openpyxl
import pytest

import drbd_dsl as d
from drbd_dsl.formats.parts import sheets

without_warnings = pytest.mark.filterwarnings("error::drbd_dsl.ModelWarning")
PUMP = d.Component("P", d.Exponential(Fraction(1, 17520)), repair=d.Repair(mttr=36))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "parts.csv").write_bytes(text.encode(encoding))
        return d.read_parts(tmp_path / "parts.csv", **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def save(*rows, edit=lambda sheet: None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        edit(book.active)
        book.save(tmp_path / "parts.xlsx")
        return tmp_path / "parts.xlsx"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "tag,mttf,mttr\nP,17520,36",
        "List, rev. C;;\r\n;;\r\nTAG;MTBF [years];MTTR (days)\r\n;;\r\nP ;2,0;1,5\r\n",
        "sep=;\nTag No.;Mean time between failures (MTBF);mttr_min\nP;17 520;2160",
        "\t\tTag\tλ (1/a)\tRepair time in hours\n\t\tP\t0.5\t36",
        'Tag, MTBF, MTTR\n"P", "17,520", 1.5 d',
        "Tag;MTBF;MTTR (d)\nP;17520,000;1,500",
        "Tag;MTBF;MTTR\nP;17.520;1,5 days",
        "Tag|MTBF|MTTR\n|y|d\nP|2|36 h",
        "Tag,MTBF,MTBF (y),Failure rate (FIT),MTTR\nP,17520,2,57100,36",
        "Tag,MTBF (y),Failures per year,MTTR\nP,-,0.5,36\nTag,MTBF (y),Failures per year,MTTR",
        "Tag,MTTF,MTBF,MTTR,Shape\nP,17520,17556,36,1",
    ],
)
@without_warnings
def test_one_pump_in_many_forms(read, text):
    assert read(text) == {"P": PUMP}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@without_warnings
def test_laws_repairs_crews_and_descriptions(read, encoding):
    parts = read(
        "ID;Name;Lambda;Beta;Eta;MTTR;Proof test interval;Crew;Crew size\n"
        "V;Trip valve;2500 FIT;;;8;6 months;Fitters;\nK;Kühler;;2,500;30000;5;n/a;fitters.;2\nS;;0;;;;annual;;",
        encoding,
    )
    crew = d.Crew("Fitters", size=2)
    assert list(parts.values()) == [
        d.Component("V", d.Exponential("2.5e-6"), repair=d.ProofTest(interval=4380, mttr=8, crew=crew)),
        d.Component("K", d.Weibull(shape="2.5", scale=30000), repair=d.Repair(mttr=5, crew=crew)),
        d.Component("S", d.Exponential(0), repair=d.ProofTest(interval=8760)),
    ]
    assert [part.description for part in parts.values()] == ["Trip valve", "Kühler", ""]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("FIT", "2500"),
        ("FPMH", "2.5"),
        ("Failure rate (per million hours)", "2.5"),
        ("Failure rate (per 10⁶ h)", "2.5"),
        ("Failure rate [10⁻⁶/h]", "2.5"),
        ("Failure rate (f/1,000,000 hrs)", "2.5"),
        ("rate per year", "0.0219"),
        ("λ (h⁻¹)", "2.5 × 10⁻⁶"),
        ("λ (FIT)", "2.5 /1e6 h"),
        ("lambda", "2,500E-06"),
        ("MTBF", "4,00,000"),
        ("MTBF", "400'000 h"),
        ("MTBF (million hours)", ".4"),
    ],
)
@without_warnings
def test_units_convert_exactly(read, heading, cell):
    assert read(f"tag\t{heading}\nV\t{cell}")["V"].lifetime == d.Exponential("2.5e-6")


def test_results_and_bare_numbers_are_in_the_unit_asked_for(read):
    expected = d.Component("P", d.Exponential("0.024"), repair=d.Repair(mttr=2))
    assert read("tag,rate (/h),MTTR\nP,0.001,2", unit="days") == {"P": expected}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tag,mttf\nA,1\n\nA,2", 'row 4, column A "tag": the tag "A" is repeated from row 2'),
        ("tag,mttf\n,1", 'row 2, column A "tag": the row has data but no tag'),
        ("tag,mttf\nA,3 m", "row 2, column B \"mttf\": the unit 'm' is unknown"),
        ("tag,mttf (cycles)\nA,3", "the unit 'cycles' is unknown"),
        ("tag,rate (per 106 h)\nA,3", "the unit 'per 106 h' is unknown"),
        ("tag,rate\nA,3 h", "the unit 'h' is unknown; use FIT"),
        ("tag,mttf (h)\n,y\nA,3", "the unit 'y' contradicts the heading"),
        ("tag,mtbf,rate\nA,1000,0.0011", 'row 2, column C "rate": it means a failure rate of 0.0011, which contradi'),
        ("tag,mtbf,shape,scale\nA,1000,2,1000", 'contradicts the 0.00112838 of "scale"'),
        ('tag,mttf\nA,"1,000"', 'row 2, column B "mttf": the number is ambiguous, and may be 1 or 1000'),
        ("tag,mttf\nA,8.760", "ambiguous"),
        ("tag;mttf;mttr\nA;30,000;1,5", "ambiguous"),
        ("tag;mttf\nA;1.125", "ambiguous"),
        ("tag;mttf;mttr\nA;1,000;1,5\nB;5;2.5", "ambiguous"),
        ("tag,mttf,mttr,ti\nA,17,520,36,", "row 2, column E: the row has more cells than the header"),
        ("tag,mtbf,unit\nA,2,years", 'the number has no unit, and those in "unit" are not read'),
        ("tag,mttf\nA,#N/A", "'#N/A' is no number"),
        ("tag,mttf\nA,10-20", "the unit '-20' is unknown"),
        ("tag,mttf\nA,-1", 'column B "mttf": the number is -1'),
        ("tag,mttf\nA,1e999999999", 'column B "mttf": the number'),
        ("tag,mttf,mttr\nA,1,0", 'column C "mttr": the MTTR is 0'),
        ("tag,rate,beta\nA,1e-6,0.1", "share of a common cause"),
        ("tag,mttf,crew\nA,1,x", "a crew needs an MTTR"),
        ("tag,mttf,mttr,crew,crew size\nA,9,1,x,1\nB,9,1,x,2", 'row 3, column E "crew size": the crew "x" has the'),
        ('tag,description,mttf\nA,"6 inch,1\nB,x,2', "row 2: unexpected end of data"),
        ("tag;mttf\nA;1\n\ntag;rate;mttr\nB;1;1", "row 4, column B \"mttf\": 'rate' is no number"),
        ("tag,mttf\n", "has a header but no parts"),
        ("a,b\n1,2", "is a header"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is left out")
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cell(read, text, message):
    with pytest.raises(d.ParseError, match=r"parts\.csv.*" + re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tag,mttf,MTRR\nA,9,1", 'the column "MTRR" is left out'),
        ("tag;mttf\nA;9;1", 'the column "column C" is left out'),
        ("tag,mttf\nPumps\nA,9\nTotal,9", "row 2, 4 is left out"),
        ("All times in years\ntag,mttf\nA,9", "says 'years', which is not applied to \"mttf\""),
        ("tag,lambda\nA,2500", "is read as over one failure an hour"),
        ("tag,label,mttf\nA,pump,", '"A" has no MTTF'),
        ("tag,mttf,mttr,crew\nA,9,1,2", 'the crew "2" is read as a name'),
    ],
)
def test_nothing_is_left_out_in_silence(read, text, message):
    with pytest.warns(d.ModelWarning, match=message):
        assert list(read(text)) == ["A"]


def test_like_figures_share_one_uncertain_parameter(read):
    parts = read("tag,mttf,shape,scale,EF\nA,100,,,\nB,100,,,\nC,100,,,1\nD,,2,50,10", error_factor=3)
    assert list(d.parameters(d.series(*parts.values())).values()) == [
        d.Parameter("rate of A, B", "0.01", uncertainty=d.LogNormal.from_mean("0.01", error_factor=3)),
        d.Parameter("scale of D", 50, uncertainty=d.LogNormal.from_mean(50, error_factor=10)),
    ]
    assert parts["C"].lifetime == d.Exponential("0.01")


@without_warnings
def test_a_workbook_with_merged_cells_formats_and_durations(workbook):
    def edit(sheet):
        for cells in ("A1:C1", "A2:A3", "C4:C5"):
            sheet.merge_cells(cells)
        sheet["B4"].number_format = '0.0 "years"'
        sheet.parent.create_sheet("Notes", 0).append(["Checked"])

    rows = ["Plant"], ["Tag", "MTBF", "MTTR"], [None, "h", "d"], ["P", 2, datetime.timedelta(hours=36)], [101, 1.125]
    other = d.Component("101", d.Exponential(Fraction(8, 9)), repair=PUMP.repair)
    assert d.read_parts(workbook(*rows, edit=edit)) == {"P": PUMP, "101": other}


def test_a_formula_counts_only_with_its_saved_value(workbook, tmp_path):
    path = workbook(["Tag", "MTBF", "MTTR"], ["P", 17520, "=6*6"])
    with pytest.raises(d.ParseError, match='sheet "Sheet", row 2, column C "MTTR": the formula'):
        d.read_parts(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v\s*(/>|></v>)", b"</f><v>36</v>", old.read(name)))
    assert d.read_parts(tmp_path / "saved.xlsx") == {"P": PUMP}


def test_a_number_that_became_a_date_is_refused(workbook):
    with pytest.raises(d.ParseError, match=r"column B .* is the date 2024-05-01"):
        d.read_parts(workbook(["Tag", "MTBF"], ["P", datetime.date(2024, 5, 1)]))


def test_several_tables_need_a_choice(workbook):
    path = workbook(["Tag", "MTBF", "MTTR"], ["P", 17520, 36], edit=lambda sheet: sheet.parent.copy_worksheet(sheet))
    with pytest.raises(d.ModelError, match='on the sheets "Sheet", "Sheet Copy"; choose one'):
        d.read_parts(path)
    with pytest.raises(d.ModelError, match='no sheet "x"'):
        d.read_parts(path, sheet="x")
    assert d.read_parts(path, sheet="Sheet Copy") == {"P": PUMP}


def test_sizes_are_limited(read, workbook, monkeypatch):
    path = workbook(["Tag", "MTBF"], ["P", 1])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/blank", bytes(50_000_000))
    with pytest.raises(d.ParseError, match="once unpacked it is larger than the limit of 50 MB"):
        d.read_parts(path)
    monkeypatch.setattr(sheets, "MAX_CELLS", 5)
    with pytest.raises(d.ParseError, match="limit of 5 cells"):
        read("tag,mttf\nA,1\nB,1")


def test_a_broken_workbook_and_a_missing_extra_are_named(read, workbook, monkeypatch):
    with pytest.raises(d.ParseError, match=r"is no readable \.xlsx"):
        read("PK\3\4 and no more")
    path = workbook(["Tag", "MTBF"], ["P", 1])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(d.UnsupportedError, match="pip install openpyxl"):
        d.read_parts(path)
