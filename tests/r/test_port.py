"""What `port` writes, reports and refuses."""

import ast
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyfcstops import InputError, InputTypeError, MissingExtraError, PyfcstopsWarning, tsk
from pyfcstops.r import port
from pyfcstops.r._port import _parse, port_expression, translate
from pyfcstops.r._port._arguments import FUNCTIONS, METHODS
from pyfcstops.r._port._special import SPECIAL
from pyfcstops.r._r_literals import text
from pyfcstops.runtime._functions import BY_R_NAME
from tests.r.port_support import object_of, value_of

pytest.importorskip("lark")


def test_a_script_reads_as_python():
    source = """library(mlr3forecast)
# the data
task <- tsk("airpassengers")  # monthly

graph = po("fcst.lags", lags = 1:12) %>>%  # a year
  po("datefeatures", param_vals = list(week_of_year = FALSE, day_of_year = FALSE)) %>>%
  lrn("fcst.auto_arima", max.p = 2L, lambda = 0)
task$nrow
"""
    assert port(source).split("\n")[2:] == [
        "from pyfcstops import lrn, po, tsk",
        "",
        "# the data",
        'task = tsk("airpassengers")  # monthly',
        "",
        "# a year",
        "graph = (",
        '    po("fcst.lags", lags=range(1, 13))',
        '    >> po("datefeatures", week_of_year=False, day_of_year=False)',
        '    >> lrn("fcst.auto_arima", max_p=2, lambda_=0)',
        ")",
        "print(task.nrow)",
        "",
    ]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ('system("ls")', "system()"),
        ('po("spatialsign")', "spatialsign"),
        ('po("fcst.lags", lag = 1)', "Did you mean 'lags'"),
        ('po("fcst.lags", lags = 0:2)', "lags"),
        ('lrn("fcst.arima", kappa = 10)', "kappa"),
        ('(po("scale") %>>% po("nop"))$param_set$set_values(scale.centre = TRUE)', "scale.center"),
        ('po("scale") %>>% po("scale")', "twice"),
        ('po("fcst.targetdiff")$train(list(task))[[1]]', "invert"),
        ('po("targetmutate", inverter = function(x) list(se = x$se))', "inverter"),
        ('po("targetmutate", trafo = function(x) log(x[[1]]))', "target"),
        ("auto.arima(AirPassengers, max = 1)", "several"),
        ("rev.default(1:3)", "rev.default"),
        ("cumsum(1:3, na.rm = TRUE)", "na.rm"),
        ("f = function(x) { x <<- 1 }", "<<-"),
        ("f = function(x, n = length(x)) { x = 1; n }", "default"),
        ("tryCatch(1, warning = identity)", "warn"),
        ("TSA::acf(x)", "TSA::acf"),
        ('tsk("lynx")$`__class__`', "__class__"),
        ("1i", "complex"),
        ("..1", "..1"),
        ("ifelse(a, y <- 1, 2)", "ifelse"),
        ("mean.own = function(x) structure(1, class = 'own')", "S3"),
    ],
)
def test_what_has_no_translation_is_reported_and_raises_in_its_place(statement, cause):
    with pytest.warns(PyfcstopsWarning, match="line 3") as caught:
        code = port(f"before = 1\n\n{statement}\nafter = 2")
    assert cause in str(caught[0].message)
    assert f"# R: {statement}\n" in code
    names = {}
    with pytest.raises(NotImplementedError, match="line 3"):
        exec(code, names)
    assert "before" in names
    assert "after" not in names


def test_each_problem_has_the_line_of_its_cause():
    source = (
        'g = po("scale") %>>%\n  po("ica")\nfor (i in 1:2) {\n  x = i / 2\n  foo(x)\n}\ntsk("lynx")$\n  bar()'
    )
    assert [problem.line for problem in translate(source).problems] == [2, 5, 8]


def test_a_name_that_an_attached_package_hides_is_refused():
    assert not translate("acf(lynx)").problems
    assert "TSA::acf" in translate("library(TSA)\na <- acf(lynx)").problems[0].message


def test_differences_from_r_are_noted_once():
    code, problems, notes = translate('a = 1\nlrn("regr.ranger")\nlrn("regr.ranger")\nlrn("regr.lm")')
    assert not problems
    assert [note.line for note in notes] == [2]
    assert code.count("# Note: regr.ranger") == 1


def test_free_names_stay_free():
    assert list(value_of("my.lags * 2", my_lags=[1, 2])) == [2, 4]
    assert value_of("task$clone()$filter(rows)$nrow", task=tsk("lynx"), rows=[1, 2]) == 2
    assert list(value_of("snaive(y, 2)$mean", y=np.arange(8.0), y_period=4)) == [4, 5]
    with pytest.raises(NameError, match="eval_"):
        value_of('po("colapply", applicator = eval)')


def test_a_variable_that_was_never_set_is_not_pythons_eval():
    with pytest.raises(NameError, match="eval_"):
        value_of('if (FALSE) eval <- sqrt\neval("1 + 1")')


def test_a_variable_may_be_named_like_a_function():
    assert value_of('po = po("scale")\nlrn = 2\npo("fcst.lags", lags = lrn)').lags == 2
    assert "\nlrn = 2" in port("lrn = 2")


def test_a_function_is_passed_by_name_anywhere_in_a_script():
    assert value_of("# padding\n" * 200 + 'po("colapply", applicator = sqrt)').applicator is np.sqrt


def test_comments_hold_no_code():
    code = port("# coding: utf-7 +AAo-raise SystemExit\nx = 1 # a\rraise SystemExit\x0c\0\n")
    assert [type(node) for node in ast.parse(code.encode()).body] == [ast.Expr, ast.Assign]


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1))
def test_any_text_stays_text(words):
    assert object_of(text(words)) == words
    assert object_of(f"list({text(words)} = 1)") == {words: 1}
    names = {}
    exec(port(f"{text(words)} <- 7"), names)
    assert 7 in names.values()


def test_one_expression():
    assert port_expression('po("fcst.lags", lags = 1:2) %>>% lrn("regr.lm")') == (
        'po("fcst.lags", lags=range(1, 3)) >> lrn("regr.lm")'
    )
    for source in ("foo(1)", "x = 1", "1; 2", "", "po(", "a:b"):
        with pytest.raises(InputError):
            port_expression(source)


@pytest.mark.parametrize("source", ["x = (1", 'x = "a', "x = 1 2", "x = )", "x = '\\q'", "f(1 = 2)", "x = §"])
def test_invalid_r_is_refused_with_its_line(source):
    with pytest.raises(InputError, match="Line 2"):
        port(f"a = 1\n{source}")


@pytest.mark.parametrize(
    ("source", "limit"),
    [
        ("#" * 250_001, "250,000"),
        ("(" * 10_000, "60 deep"),
        ("-" * 100 + "1", "60 deep"),
        ("if (a) " * 100 + "1", "60 deep"),
        ("1" + " + 1" * 1000, "500"),
        ("x" + "$a" * 1000, "500"),
    ],
    ids=lambda value: value[:10],
)
def test_limits(source, limit):
    with pytest.raises(InputError, match=limit):
        port(source)


def test_what_is_within_the_limits_is_translated():
    assert value_of("1" + " + 1" * 490) == 491
    assert value_of("abs(" * 55 + "-2" + ")" * 55) == 2
    assert "range(1, 1000000000001)" in port("task$filter(1:1000000000000)")
    doubling = 'g = po("nop"); s = "a"; v = 1; l = list(1)\n' + (
        "g = gunion(list(a = g, b = g)); s = paste(s, s); v = c(v, v); l = list(l, l)\n" * 60
    )
    assert not translate(doubling + "if (a) l = list(l, l)").problems


def test_the_source_must_be_text():
    with pytest.raises(InputTypeError, match="bytes"):
        port(b"x = 1")


def test_lark_is_needed_only_to_port(monkeypatch):
    check = "import sys, pyfcstops.r; sys.exit('lark' in sys.modules or 'rpy2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
    monkeypatch.setitem(sys.modules, "lark", None)
    with pytest.raises(MissingExtraError, match="port"):
        _parse._parser.__wrapped__()


ATOMS = [
    *(
        "x",
        "y",
        "0",
        "1",
        "-2",
        "1.5",
        "1e400",
        "NA",
        "NULL",
        "TRUE",
        '"a"',
        '""',
        "1:3",
        "c(1, 2)",
        "list()",
        "`a b`",
    ),
    *(
        "AirPassengers",
        "taylor",
        'tsk("lynx")',
        'po("scale")',
        'po("fcst.targetdiff")',
        'lrn("fcst.mean")',
        '"scale"',
    ),
    *(
        "list(a = 1)",
        "data.table(a = 1)",
        "ets(lynx)",
        "naive(lynx)",
        'as.Date("2020-01-01")',
        "log",
        "break",
    ),
]
FORMS = [
    *(f"@ {operator} @" for operator in ("+", "-", "*", "/", "^", ":", "%%", "%in%", "==", "&", "||")),
    *(f"@ {operator} @" for operator in ("%>>%", "%>%", "|>", "~", "<-", "->", "=", ":=")),
    *(
        "-@",
        "!@",
        "(@)",
        "{@; @}",
        "@[@]",
        "@[[@]]",
        "@[@, @]",
        "@[, @]",
        "@$a",
        "@$param_set$values$a",
        "@$mean",
    ),
    *("function(x, y = @) @", "if (@) @ else @", "for (x in @) @", "while (@) @", "f = function(x) @\nf(@)"),
]
CALLS = sorted(
    {name for name in (*FUNCTIONS, *BY_R_NAME, *SPECIAL, "switch", "try", "rm", "data") if "$" not in name}
    | {"@$" + name.partition("$")[2] for name in METHODS}
)


@st.composite
def r_code(draw, depth=3):
    if not depth or not draw(st.integers(0, 3)):
        return draw(st.sampled_from(ATOMS))
    if draw(st.booleans()):
        form = draw(st.sampled_from(FORMS))
    else:
        arguments = draw(st.lists(st.sampled_from(["@", "@", "@", "h = @", "id = @"]), max_size=3))
        form = f"{draw(st.sampled_from(CALLS))}({', '.join(arguments)})"
    first, *rest = form.split("@")
    return first + "".join(draw(r_code(depth - 1)) + piece for piece in rest)


def assert_is_python_or_refused(source):
    try:
        code = translate(source).code
    except InputError as error:
        assert "Line" in str(error)  # noqa: PT017
    else:
        assert compile(code, "ported", "exec")


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@settings(max_examples=150)
@given(st.lists(r_code(), min_size=1, max_size=3))
def test_any_r_code_gives_valid_python(statements):
    assert_is_python_or_refused("\n".join(statements))


@settings(max_examples=100)
@given(
    st.lists(st.sampled_from([*"()[]{}\"'`\\#%$,;=\n\r -<>~.xr1\0é", "if", "else", "function", "::", "[["]))
)
def test_any_characters_give_valid_python_or_a_clear_error(pieces):
    assert_is_python_or_refused("".join(pieces))
