"""Bad or ambiguous input gets a message that names the place, the cause and the option."""

import numpy as np
import pytest
from reading import CLEAN, message, read, workbook

AMBIGUITIES = {
    "two times": ("hours,cycles\n5,70\n8,90\n", "'cycles'", {"time": "Cycles"}, [70, 90]),
    "1/2 code": ("time,status\n5,1\n8,2\n", "1/2", {"failed": 2}, [np.inf, 8]),
    "1,234": ('time,event\n"1,234",1\n850,1\n', "line 2", {"decimal": "."}, [1234, 850]),
    "1,234 alone": ("time\n850\n1,234\n", "line 3", {"decimal": ","}, [850, 1.234]),
    "1.234": ("time;event\n1.234;1\n2.500;1\n", "1234", {"decimal": ","}, [1234, 2500]),
    "one cell or two": ("12,5\n13,7\n", "'12,5'", {"decimal": ","}, [12.5, 13.7]),
    "day or month": ("start,end\n01/02/2024,01/03/2024\n", "day", {"date_order": "dmy"}, [29]),
    "numeric start": ("start,stop\n5,9\n7,20\n", "ages", {"start": 1, "end": 2}, [4, 13]),
    "unknown status": ("time,kaputt\n5,1\n8,0\n", "'kaputt'", {"event": "kaputt"}, [5, np.inf]),
    "cens": ("time,cens\n5,1\n8,0\n", "'cens'", {"censored": "cens"}, [np.inf, 8]),
    "binary covariate": ("time,coated\n5,yes\n8,no\n", "status", {"event": "none"}, [5, 8]),
    "unknown words": ("time,status\n5,worn\n8,ok\n", "line 2", {"failed": "Worn"}, [5, np.inf]),
    "ticks": ("time,removed\n5,x\n8,\n", "'removed'", {"event": "none"}, [5, 8]),
    "state": ("time,state\n5,worn\n8,ok\n", "'state'", {"event": "none"}, [5, 8]),
    "title or header": ("Fans\n450,1\n460,0\n", "'450,1'", {"delimiter": ","}, [450, np.inf]),
    "two statuses": ("time,dead,event\n5,1,0\n8,1,1\n", "'dead'", {"event": "dead"}, [5, 8]),
    "n": ("time,n\n5,3\n8,7\n", "'n'", {"count": "none"}, [5, 8]),
    "grid": ("9.5 3.5\n4.5 8.5\n", "column 2", {"time": "all"}, [9.5, 3.5, 4.5, 8.5]),
    "no header": ("7.5,20\n4.5,30\n", "column 2", {"time": 1}, [7.5, 4.5]),
    "sheets": (workbook(A=[[5], [8]], B=[[6], [9]]), "'B'", {"sheet": "b"}, [6, 9]),
}


@pytest.mark.parametrize(
    ("content", "cause", "options", "upper"), AMBIGUITIES.values(), ids=AMBIGUITIES
)
def test_ambiguity_names_the_option_that_settles_it(content, cause, options, upper):
    text = message(content)
    assert cause in text
    for keyword in options:
        assert "--" + keyword.replace("_", "-") in text
        assert keyword + "=" in text
    assert read(content, **options).upper.tolist() == upper


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Fans\n\ntime,event\n5,1\n\nabc,0\n7,1\n", "line 6: column 'time' holds 'abc'"),
        ("time,event\n5,1\n,0\n", "line 3: column 'time' is empty"),
        ("time,event\n5,1\n6\n7,0\n", "line 3: column 'event' is empty"),
        ("time,event\n5,1\n-6,0\n", "line 3: time is -6"),
        ("time,event\n5,1\n6,0\n7,maybe\n", "line 4: column 'event' holds 'maybe'"),
        ("time\nn/a\n5\n6\n", "line 2"),
        ("time\nabout 4\n5\n6\n", "line 2"),
        ("12+\n5\n6\n", "line 1"),
        ("abc,1\n5.5,0\n6.5,1\n", "line 1"),
        ("time\n5\n1_0\n", "line 3"),
        ("time\n5\n10²\n", "line 3"),
        ("time;event\n5.5;1\n6,5;0\n", "line 3"),
        ("1.5, 2.5, 3.5, 8, 9,\n4.5, x, 6.5\n", "line 2"),
        ('time,note\n5,"a\nb"\nx,c\n7,d\n', "line 4"),
        ('time,note\n5,a\n6,"b\n7,c\n', "line 3: a cell does not end"),
        ("time,event\n5,1\n1,234,0\n", "line 3: the row has more cells"),
        ("time,event\n" + "5,1\n" * 600 + "1,234,0\n", "line 602: the row has more cells"),
        ("temp time load\n20 5 3\n6 4\n", "line 3: the row has fewer cells"),
        ("start,end\n2024-01-05,2024-01-01\n", "line 2: column 'end' holds '2024-01-01'"),
        ("start,end\n2024-01-05,2024-02-01\n2024-01-05,2024-02-30\n", "line 3"),
        ("lower,upper,event\n1,2,1\n3,4,0\n", "line 3"),
        (workbook(Data=[["time"], [5], [], ["x"], [6]]), "row 4"),
        ("id,lower,upper\na,1,2\nb,,\n", "line 3: column 'lower' is empty"),
        ("", "no rows"),
        ("time,event\n", "no rows"),
        (b"\xd0\xcf\x11\xe0", ".xls"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: ascii(value[:24]) if isinstance(value, str) else "bytes",
)
def test_bad_input_is_located(content, expected):
    assert expected in message(content)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"time": "tme"}, "Did you mean 'time'?"),
        ({"time": "time", "event": "time"}, "two roles"),
        ({"time": 1, "lower": 2}, "only one of"),
        ({"failed": "dead"}, "holds '0', '1'"),
        ({"decimal": "x"}, "must be"),
        ({"date_order": "x"}, "must be"),
        ({"delimiter": "xx"}, "must be"),
        ({"encoding": "x"}, "unknown"),
        ({"sheet": 1}, "not an .xlsx"),
    ],
)
def test_bad_options(options, expected):
    assert expected in message(CLEAN, **options)
