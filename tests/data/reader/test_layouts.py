"""Each layout gives the same units under other headings and in every container."""

import pytest
from reading import CONTAINERS, expected, lines, message, read, units

LOG = "a,2025-01-01,2025-01-31 / b,2025-02-20,{0} / c,2025-03-15,2025-03-25 / d,2025-06-20,{0}"
LOGGED = "30 130+ 10 10+"
AS_OF = {"as_of": "2025-06-30"}
FLAGGED = "81,{0} / 43.5,{1} / 31,{0} / 66,{1} / 12,{0}"
FLAGS = "81 43.5+ 31 66+ 12"
MODES = "81,{0} / 43.5,{2} / 31,{1} / 66,{2} / 12,{0}"
GROUPED = "140,F,2 / 390,F,3 / 520,S,8 / 705,F,1 / 1250,S,30"
GROUPS = "140x2 390x3 520+x8 705 1250+x30"
SPANS = "{0},50,6 / 50,100,11 / 100,100,2 / 100,150,21 / 150,{1},83"
SPANNED = "0-50x6 50-100x11 100x2 100-150x21 150+x83"
LISTS = "51,527 / 204,812 / 254, / 276,"
LISTED = "51 204 254 276 527+ 812+"
TALLIES = "120,2,0 / 240,3,4 / 360,0,1 / 600,3,28"
TALLIED = "120x2 240x3 240+x4 360+ 600x3 600+x28"
CHECKS = "500,32,0 / 1000,41,3 / 1500,36,6"
CHECKED = "500+x32 0-1000x3 1000+x38 0-1500x6 1500+x30"
CHART = "{4},{5},{1},{2},{3} / {0},210,2,5,6 / {1},180,,3,4 / {2},240,,,3"
CHARTED = "0-1x8 1-2x9 2-3x6 3+x197 2+x173 1+x237"
WEIBULL = "3,0,F,250 / 6,250,F,500 / 1,810,F,810 / 35,1000,S,1000"
PUMPS = "U1,793 / U2,1011 / U3,562 / U4,575"
PUMPED = "793 1011 562 575"
STEPS = "0,1,5,0 / 1,2,1,0 / 2,3,1,2"
STEPPED = "0-1x5 1-2 2-3 3+x2"
CODED = "5,10,3 / 7,{0},1 / 12,{1},0 / 4,{2},2"

# Each gives these units with no option but those listed, and with no warning.
PLAIN = [
    ("Dead,Alive / " + LISTS, LISTED, {}),
    ("Hours,Fault / " + MODES.format("Seal", "Shaft", "no fault"), FLAGS, {}),
    ("YearsL,YearsU,Count / " + SPANS.format(0, ""), SPANNED, {}),
    ("Min hours,Max hours,Count / " + SPANS.format(0, ""), SPANNED, {}),
    ("Apr,Mar,Feb,Shipped,Month / 3,,,240,Mar / 4,3,,180,Feb / 6,5,2,210,Jan", CHARTED, {}),
    ("Hours,Failures,Suspensions / 120,2, / 240,3,", "120x2 240x3", {}),
    ("Failures,Suspensions,Note / 51,527,a / 204,812,b / 254,,c / 276,,d", LISTED, {}),
    ("Installed,Removed,Status / 2025-01-01,2025-01-31,F / 2025-06-20,,", "30 10+", AS_OF),
    ("Installed,Removed,Cause / 2025-01-01,2025-01-31,Seal / 2025-06-20,,", "30 10+", AS_OF),
    ("Serial,Install Date,Failure Date / " + LOG.format(""), LOGGED, AS_OF),
    ("Asset,Commissioned,Failed on / " + LOG.format("-"), LOGGED, AS_OF),
    ("Asset,In service date,Date replaced / " + LOG.format("still running"), LOGGED, AS_OF),
    ("Nr,Einbaudatum,Ausfalldatum / " + LOG.format(""), LOGGED, AS_OF),
    ("id,start_date,end_date / " + LOG.format("9999-12-31"), LOGGED, AS_OF),
    ("Installed,Failure date / 2025-06-20, / 2025-05-31,", "10+ 30+", AS_OF),
    (
        "Installed,Removed,Status / 2025-01-01,2025-01-31,F / "
        "2025-01-01,2025-01-21,S / 2025-06-20,,S",
        "30 20+ 10+",
        AS_OF,
    ),
    (
        "Installed,Failure date,Last seen / 2025-01-01,2025-01-31, / 2025-01-01,,2025-01-21",
        "30 20+",
        {},
    ),
    (
        "Lower,Upper,State,Count / 0,100,F,2 / 420,420,S,4 / 600,900,F,6",
        "0-100x2 420+x4 600-900x6",
        {},
    ),
    (
        "t_lo,t_hi,Zustand,Anzahl / 0,100,Failed,2 / 420,420,Running,4 / 9,9,Failed,6",
        "0-100x2 420+x4 9x6",
        {},
    ),
    ("From,To,F/S,Qty / 0,100,F,2 / 100,300,F,5 / 300,300,S,4", "0-100x2 100-300x5 300+x4", {}),
    (
        "lower,upper,event,count / 1,1,Left,2 / 1,2,Interval,4 / 2,2,Right,70",
        "0-1x2 1-2x4 2+x70",
        {},
    ),
    (
        "L,R,Kind,n / 1,1,left,2 / 1,2,interval,4 / 3,3,Failed,1 / 2,2,right,70",
        "0-1x2 1-2x4 3 2+x70",
        {},
    ),
    ("lower,upper,Censoring / 1,1,L / 1,2,I / 3,3,E / 2,2,R", "0-1 1-2 3 2+", {}),
    (
        "lower,upper,how / 1,,Left-censored / 1,2,Interval-censored / ,2,Right-censored",
        "0-1 1-2 2+",
        {},
    ),
    (
        "Hours,Status,Count / 400,Right,39 / 1000,Left,4 / 1000,Right,49",
        "400+x39 0-1000x4 1000+x49",
        {},
    ),
    ("Months,Censor / " + FLAGGED.format("F", "C"), FLAGS, {}),
    ("Cycles,Code / " + FLAGGED.format("f", "c"), FLAGS, {}),
    ("Stunden,Zustand / " + FLAGGED.format("Ausfall", "läuft"), FLAGS, {}),
    ("Durée,État / " + FLAGGED.format("Défaillant", "Censuré"), FLAGS, {}),
    ("Hours,Result / " + FLAGGED.format("Broken", "Intact"), FLAGS, {}),
    ("Cycles,Remark / " + FLAGGED.format("Failure", "Run-out"), FLAGS, {}),
    ("Hours,Failed / " + FLAGGED.format("VERDADERO", "FALSO"), FLAGS, {}),
    (
        "SUBJID,AGE,AVAL,CNSR / 1,61,330,3 / 2,55,223,0 / 3,70,348,1 / 4,48,144,0",
        "330+ 223 348+ 144",
        {},
    ),
    ("AVAL,CNSR / " + FLAGGED.format(0, 1), FLAGS, {}),
    ("event time,censor code,number of events / " + GROUPED, GROUPS, {}),
    ("Hours,F or S,No. of units / " + GROUPED, GROUPS, {}),
    ("Time,Type,# items / " + GROUPED, GROUPS, {}),
    ("Laufzeit,Status,Stückzahl / " + GROUPED, GROUPS, {}),
    ("Start,End,Frequency / " + SPANS.format("*", "*"), SPANNED, {}),
    ("Start time,End time,Freq / " + SPANS.format("", ""), SPANNED, {}),
    ("From (h),To (h),Number of units / " + SPANS.format(0, "Inf"), SPANNED, {}),
    ("left,right,qty / " + SPANS.format(0, -1), SPANNED, {}),
    ("von,bis,Anzahl / " + SPANS.format("*", "*"), SPANNED, {}),
    ("Lower endpoint,Upper endpoint,Failures / " + SPANS.format(0, ""), SPANNED, {}),
    ("Last seen OK,Found failed / 0,50 / 50,100 / 150,", "0-50 50-100 150+", {}),
    (
        "Number in State,Last Inspected (hr),State F or S,State End Time (hr) / " + WEIBULL,
        "0-250x3 250-500x6 810 1000+x35",
        {},
    ),
    ("Qty,Previous check,Status,Hours / " + WEIBULL, "0-250x3 250-500x6 810 1000+x35", {}),
    (
        "Qty,Last good time,Status,Time / " + WEIBULL.replace("1000,S", "0,S"),
        "0-250x3 250-500x6 810 1000+x35",
        {},
    ),
    ("failures,right censored / " + LISTS, LISTED, {}),
    ("Failure times,Suspension times / " + LISTS, LISTED, {}),
    ("Failed (h),Still running (h) / " + LISTS, LISTED, {}),
    ("Hours,Survivors / " + LISTS, LISTED, {}),
    ("Ausfallzeiten,Zensierte Zeiten / " + LISTS, LISTED, {}),
    ("Censored,Failed / " + LISTS, "51+ 204+ 254+ 276+ 527 812", {}),
    ("No.,Failures,Suspensions / 1,51,527 / 2,204,812 / 3,254, / 4,276,", LISTED, {}),
    (
        "failures,number of failures,right censored,number of right censored / "
        "51,2,527,9 / 204,1,,",
        "51x2 204 527+x9",
        {},
    ),
    (
        "case,vital_status,days_to_death,days_to_last_follow_up / "
        "a,Dead,318, / b,Alive,,732 / c,Dead,97,60",
        "318 732+ 97",
        {},
    ),
    (
        "case,days_to_death,days_to_last_followup / a,318,'-- / b,[Not Applicable],732 / c,97,'--",
        "318 732+ 97",
        {},
    ),
    ("id,status,alpha,beta / a,1,,318 / b,0,732, / c,1,,97", "318 732+ 97", {}),
    ("Pump,Hours at failure,Current hours / a,318, / b,,732 / c,97,", "318 732+ 97", {}),
    ("Hours,Failures,Suspensions / " + TALLIES, TALLIED, {}),
    ("Age (months),Number failed,Number censored / " + TALLIES, TALLIED, {}),
    ("time,n.event,n.censor / " + TALLIES, TALLIED, {}),
    ("Week,Deaths,Withdrawn / " + TALLIES.replace(",0", ","), TALLIED, {}),
    ("Stunden,Ausfälle,Suspendiert / " + TALLIES, TALLIED, {}),
    ("Hours,Failed,Censored / " + TALLIES + " / Total,8,33", TALLIED, {}),
    ("time,n.risk,n.event / 120,41,2 / 240,39,3 / 360,32,0 / 600,31,3", TALLIED, {}),
    ("Hours,Inspected,Cracked / " + CHECKS, CHECKED, {}),
    ("Age,Number examined,Number failed / " + CHECKS, CHECKED, {}),
    ("Years,Units tested,Failures / " + CHECKS, CHECKED, {}),
    ("Hours,Inspected,Passed / 500,32,32 / 1000,41,38 / 1500,36,30", CHECKED, {}),
    ("Hours,Failure Mode / " + MODES.format("Seal", "Shaft", "Censored"), FLAGS, {}),
    ("Km,Cause / " + MODES.format("A", "B", "Suspended"), FLAGS, {}),
    ("Hours,Failed part / " + MODES.format("Seal", "Shaft", "no failure"), FLAGS, {}),
    ("Stunden,Ausfallursache / " + MODES.format("Lager", "Welle", "keine"), FLAGS, {}),
    ("Hours,Mode / " + MODES.format("Mode1", "Mode2", "Censored"), FLAGS, {}),
    (CHART.format("Jan", "Feb", "Mar", "Apr", "Month", "Shipped"), CHARTED, {}),
    (CHART.format("November", "December", "January", "February", "Lot", "Units sold"), CHARTED, {}),
    (CHART.format("2023-11", "2023-12", "2024-01", "2024-02", "Period", "Qty"), CHARTED, {}),
    (CHART.format("Nov-23", "Dec-23", "Jan-24", "Feb-24", "Ship month", "Sales"), CHARTED, {}),
    (
        CHART.format("2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01", "Built", "N"),
        CHARTED,
        {},
    ),
    (CHART.format("Okt", "Nov", "Dez", "Jan", "Monat", "Stück"), CHARTED, {}),
    (CHART.format("Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024", "Quarter", "Shipped"), CHARTED, {}),
    (CHART.format("W1", "W2", "W3", "W4", "Week", "Shipped"), CHARTED, {}),
    (CHART.format(1, 2, 3, 4, "Period", "Shipped"), CHARTED, {}),
    (
        "Shipped,Month,Feb,Mar,Apr,Total / 210,Jan,2,5,6,13 / 180,Feb,0,3,4,7 / 240,Mar,0,0,3,3",
        CHARTED,
        {},
    ),
    ("weeks / 5 / 12.5 / 13+ / 17 / 14.5+", "5 12.5 13+ 17 14.5+", {}),
    ("arm,survival / a,5 / a,13 + / b,>14 / b,<3 / b,4-8", "5 13+ 14+ 0-3 4-8", {}),
    ("Interval,Count / 0-100,3 / 100-200,5 / 200+,12", "0-100x3 100-200x5 200+x12", {}),
    ("age at entry,age at exit,died / 60,75,1 / 62,70,0 / 71,90,1", "60>75 62>70+ 71>90", {}),
    ("time,event,removed / 2,1,0 / 5,1,3 / 9,1,1", "2 5 5+x3 9 9+", {}),
    ("Failure time,Withdrawn / 2,0 / 5,3 / 9,1", "2 5 5+x3 9 9+", {}),
    ("Broke at,Still going at / " + LISTS, LISTED, {}),
    ("Truck,Mileage when broken,Mileage today / a,131,500 / b,,732 / c,97,640", "131 732+ 97", {}),
    ("t,at risk,d,censored / 120,41,2,0 / 240,39,3,4 / 360,32,0,1 / 600,31,3,28", TALLIED, {}),
    ("Years,Poles surveyed,Failed / " + CHECKS, CHECKED, {}),
    ("from,to,at risk,deaths,withdrawn / 0,1,9,5,0 / 1,2,4,1,0 / 2,3,3,1,2", STEPPED, {}),
    ("Year start,Year end,Failed,Censored / " + STEPS, STEPPED, {}),
    ("time,censored / 5,0 / 7,1 / 12,-1", "5 7+ 0-12", {}),
    ("Life,Lot / 6,a / 8 (S),a / 7,b", "6 8+ 7", {}),
    ("Life,Lot / 6F,a / 8S,a / 7F,b", "6 8+ 7", {}),
    ("Hours,Status / 10,F / 20,S / 60,F / 14,F / 104,", "10 20+ 60 14", {}),
    (
        "Hours,Mode,Count / 10,Seal,1 / 20,Shaft,2 / 60,Seal,3 / 70,Censored,6",
        "10 20x2 60x3 70+x6",
        {},
    ),
    ("Unit,Hours / a,10 / b,20 / c,60 / d,14 / Fleet average,26", "10 20 60 14", {}),
    ("Unit,Hours / a,10 / b,20 / c,60 / Min,10 / Max,60 / Median,20 / N,3", "10 20 60", {}),
    ("Unit,Hours / U1,10 / U2,20 / Subtotal,30 / U3,60 / U4,14 / Subtotal,74", "10 20 60 14", {}),
]
# Likely readings, which the options in their warnings confirm.
LIKELY = [
    *(
        (
            "time,time2,status / " + CODED.format(*spare),
            "5-10 7 12+ 0-4",
            {"lower": "time", "upper": "time2", "event": "status"},
        )
        for spare in [(7, 12, 4), ("", "", ""), (1, 1, 1)]
    ),
    ("Hours,Status,Number / " + GROUPED, GROUPS, {"count": "Number"}),
    (
        "Serial,Failure Date,Operating Hours / a,,630 / b,2021-03-27,514 / c,,644",
        "630+ 514 644+",
        {"event": "Failure Date"},
    ),
    (
        "Odometer,Date of breakdown / 630, / 514,2021-03-27 / 644,",
        "630+ 514 644+",
        {"event": "Date of breakdown"},
    ),
    (
        "time,time2,event / 27,79,0 / 16,46,1 / 20,58,0",
        "27>79+ 16>46 20>58+",
        {"entry": "time", "time": "time2"},
    ),
    ("Hours,Failure mode / " + MODES.format("Seal", "Shaft", ""), FLAGS, {"cause": "Failure mode"}),
    ("Hours,Status / " + MODES.format("Fan", "Lid", "Censored"), FLAGS, {"cause": "Status"}),
    ("Hours,Status,Freq / " + GROUPED, GROUPS, {"count": "Freq"}),
    ("Hours,Status,Number of pumps / " + GROUPED, GROUPS, {"count": "Number of pumps"}),
    ("Hours,Status,Weight / " + GROUPED, GROUPS, {"count": "Weight"}),
    (
        "Failures,Suspensions / 51,527 / 204,812",
        "51 204 527+ 812+",
        {"failure_times": "Failures", "suspension_times": "Suspensions"},
    ),
    (
        CHART.format("a", "x", "y", "z", "Lot", "Size").replace("/ x", "/ b").replace("/ y", "/ c"),
        CHARTED,
        {"shipped": "Size"},
    ),
]
# Ambiguous tables, the column to blame, and offered options that give the units.
AMBIGUOUS = [
    (
        "x0,Hours,Deaths,Lost / 0,5,5,0 / 5,10,1,0 / 10,20,1,2",
        "x0",
        {"lower": "x0", "upper": "Hours"},
        "0-5x5 5-10 10-20 20+x2",
    ),
    (
        "years,months,dead / 1,3,1 / 2,0,1 / 0,11,0 / 3,,1",
        "years",
        {"time": "years+months"},
        "15 24 11+ 36",
    ),
    ("Hours,Min / 1,30 / 2,0 / 10,15", "Min", {"time": "Hours+Min"}, "90 120 615"),
    (
        "Hours,Seal failures,Shaft failures,Suspensions / 10,2,1,0 / 20,0,3,4",
        "Seal failures",
        {"failures": "Seal failures+Shaft failures"},
        "10x3 20x3 20+x4",
    ),
    (
        "Hours,Failures,Suspensions,Withdrawn / 10,2,1,0 / 30,5,20,1",
        "Withdrawn",
        {"suspensions": "Suspensions+Withdrawn"},
        "10x2 10+ 30x5 30+x21",
    ),
    (
        "Failed,Rest / 120,500 / 300,650",
        "Rest",
        {"failure_times": "Failed", "suspension_times": "Rest"},
        "120 300 500+ 650+",
    ),
    (
        "Hours to failure,Others / 120,500 / 300,650 / ,700",
        "Others",
        {"failure_times": "Hours to failure", "suspension_times": "Others"},
        "120 300 500+ 650+ 700+",
    ),
    (
        "age_in,age_out,died / 27,79,0 / 16,46,1",
        "age_in",
        {"entry": "age_in", "time": "age_out"},
        "27>79+ 16>46",
    ),
    (
        "Year installed,Year failed / 2001,2010 / 2003,2015",
        "Year failed",
        {"start": "Year installed", "end": "Year failed"},
        "9 12",
    ),
    ("time,cens / 5,0 / 7,1 / 12,-1", "cens", {"censored": "cens"}, "5 7+ 0-12"),
    (
        "lower,upper,Tila / 0,5,rikki / 4,4,ehja / 5,9,rikki / 9,9,ehja",
        "Tila",
        {"event": "Tila", "failed": "rikki"},
        "0-5 4+ 5-9 9+",
    ),
    ("Hours,n,r / " + CHECKS, "r", {"failures": "r", "inspected": "n"}, CHECKED),
    ("t,d,c / " + TALLIES, "d", {"failures": "d", "suspensions": "c"}, TALLIED),
    (
        "Count,LI,Status,Hours / 3,0,F,250 / 6,250,F,500 / 2,500,F,750 / 35,750,S,750",
        "LI",
        {"last_inspected": "LI"},
        "0-250x3 250-500x6 500-750x2 750+x35",
    ),
    (
        "enter,exit,event / 27,79,0 / 16,46,1 / 20,58,0",
        "enter",
        {"entry": "enter"},
        "27>79+ 16>46 20>58+",
    ),
    ("a,b,qty / " + SPANS.format(0, -1), "b", {"lower": "a", "upper": "b"}, SPANNED),
    (
        "Hours,Replaced on / 630, / 514,2021-03-27",
        "Replaced on",
        {"event": "Replaced on"},
        "630+ 514",
    ),
    ("Hours,Päivä / 630, / 514,2021-03-27", "Päivä", {"event": "Päivä"}, "630+ 514"),
    (
        "Hours,Failure notes / 630, / 514,seized / 70,leak",
        "Failure notes",
        {"event": "Failure notes", "running": ""},
        "630+ 514 70",
    ),
    ("Hours,Status,Pumps / " + GROUPED, "Pumps", {"count": "Pumps"}, GROUPS),
    ("lower,upper,kpl / " + SPANS.format(0, ""), "kpl", {"count": "kpl"}, SPANNED),
    ("lower,upper,flag / 0,5,1 / 5,9,1 / 9,9,0", "flag", {"event": "flag"}, "0-5 5-9 9+"),
    (
        "Days,Cens / 330,3 / 223,0 / 348,1 / 144,0",
        "Cens",
        {"event": "Cens", "failed": 0},
        "330+ 223 348+ 144",
    ),
    ("Days,status / 330,2 / 223,0 / 348,1", "status", {"running": 0}, "330 223+ 348"),
    (
        "Hours,Tila / 81,rikki / 100,ehjä / 31,rikki / 100,ehjä / 100,ehjä",
        "Tila",
        {"event": "Tila", "failed": "rikki"},
        "81 31 100+x3",
    ),
    (
        "Hours,Cause / 81,Seal / 43,Preventive / 31,Shaft / 9,Censored",
        "Cause",
        {"running": "censored,preventive"},
        "81 43+ 31 9+",
    ),
    (
        "Hours,Component / " + MODES.format("Fan", "Lid", "nil"),
        "Component",
        {"event": "Component", "running": "nil"},
        FLAGS,
    ),
    (
        "Hours,Units,Failed / " + CHECKS,
        "Failed",
        {"failures": "Failed", "inspected": "Units"},
        CHECKED,
    ),
    (
        "Hours,Inspected,Rost / " + CHECKS,
        "Rost",
        {"failures": "Rost", "inspected": "Inspected"},
        CHECKED,
    ),
    (
        "Hours,Kpl,Cracked / " + CHECKS,
        "Cracked",
        {"failures": "Cracked", "inspected": "Kpl"},
        CHECKED,
    ),
    (
        "Hours,Cracked,Not cracked / 500,0,32 / 1000,3,38 / 1500,6,30",
        "Cracked",
        {"inspected": "all"},
        CHECKED,
    ),
    (
        "Hours,Units,Failures / 120,41,2 / 240,39,3 / 360,32,0 / 600,31,3",
        "Failures",
        {"failures": "Failures", "at_risk": "Units"},
        TALLIED,
    ),
    (
        "Hours,Failures,Muut / " + TALLIES,
        "Failures",
        {"failures": "Failures", "suspensions": "Muut"},
        TALLIED,
    ),
    ("Hours,Viat,Suspensions / " + TALLIES, "Suspensions", {"suspensions": "Suspensions"}, TALLIED),
    ("Hours,Failures / 120,2 / 240,3", "Failures", {"failures": "Failures"}, "120x2 240x3"),
    (
        "Viat,Muut / 51,127 / 204,212 / 254, / 276,",
        "Muut",
        {"failure_times": "Viat", "suspension_times": "Muut"},
        "51 204 254 276 127+ 212+",
    ),
    (
        "id,alpha,beta / a,318, / b,,732 / c,97,",
        "beta",
        {"failure_times": "alpha", "suspension_times": "beta"},
        "318 732+ 97",
    ),
    (
        "time,end time,event / 27,79,0 / 16,46,1 / 20,58,0",
        "end time",
        {"entry": "time", "time": "end time"},
        "27>79+ 16>46 20>58+",
    ),
    ("t0,time,event / 27,79,0 / 16,46,1 / 20,58,0", "t0", {"entry": "t0"}, "27>79+ 16>46 20>58+"),
    (
        "time1,time2,event / 27,79,0 / 16,46,1 / 20,58,0 / 7,18,1",
        "time2",
        {"entry": "time1", "time": "time2"},
        "27>79+ 16>46 20>58+ 7>18",
    ),
    (
        "time,time2 / 27,79 / 16, / 20,20",
        "time2",
        {"lower": "time", "upper": "time2"},
        "27-79 16+ 20",
    ),
    (
        "Hours,Failure mode / 81,Seal / 43,Censored / 31,",
        "Failure mode",
        {"running": "censored"},
        "81 43+ 31",
    ),
    (
        "Hours,notes / 81, / 43,suspended / 31,",
        "notes",
        {"event": "notes", "running": "suspended"},
        "81 43+ 31",
    ),
    ("Hours,Type,Count / 400,Right,39 / 900,Left,4", "Type", {"event": "Type"}, "400+x39 0-900x4"),
    ("weeks / 5 / 13* / 17", "13*", {"running": "*"}, "5 13+ 17"),
]


# Tables read in the simplest way, with a warning whose options give these other units.
DOUBTFUL = [
    ("Hours,Sign / " + FLAGGED.format("-", "+"), {"event": "Sign", "running": "+"}, FLAGS),
    ("Hours,Sign / " + FLAGGED.format("+", "-"), {"event": "Sign", "failed": "+"}, FLAGS),
    *(
        (
            f"Hours,Note / {FLAGGED.format(failed, running)}",
            {"event": "Note", "failed": failed},
            FLAGS,
        )
        for failed, running in [("d", "a"), ("nok", "ok"), ("off", "on"), ("scrapped", "fitted")]
    ),
    (
        "Hours,Note / " + MODES.format("seized", "", "not yet failed").replace(", /", ",bent /"),
        {"event": "Note", "running": "not yet failed"},
        FLAGS,
    ),
    (
        "Hours,Job / 81,WO-12 / 43, / 31,WO-77 / 66,",
        {"event": "Job", "running": ""},
        "81 43+ 31 66+",
    ),
    (
        "lower,upper,Befund / 0,10,defekt / 42,42,io / 30,60,defekt",
        {"event": "Befund", "failed": "defekt"},
        "0-10 42+ 30-60",
    ),
    ("Week,Returns / 1,3 / 2,5 / 3,4", {"time": "Week", "failures": "Returns"}, "1x3 2x5 3x4"),
    ("Age at inspection,Failed / 10,1 / 20,0 / 30,1", {"inspected": "all"}, "0-10 20+ 0-30"),
    (
        "Hours,Failures,Suspensions,Sold / 10,2,1,0 / 30,5,20,2",
        {"suspensions": "Suspensions+Sold"},
        "10x2 10+ 30x5 30+x22",
    ),
    (
        "Life,Rest / 120,500 / 300,650 / 450,",
        {"failure_times": "Life", "suspension_times": "Rest"},
        "120 300 450 500+ 650+",
    ),
]


def heading(case):
    return case.split(" / ")[0] if isinstance(case, str) and " / " in case else ""


@pytest.mark.parametrize(("table", "result", "options"), PLAIN, ids=heading)
def test_plain_layouts(table, result, options):
    for name, contain in CONTAINERS.items():
        data = read(contain(lines(table)), **options)
        assert (units(data), data.warnings) == (expected(result), ()), name


@pytest.mark.parametrize(("table", "result", "options"), LIKELY, ids=heading)
def test_likely_layouts_warn_until_confirmed(table, result, options):
    for name, contain in CONTAINERS.items():
        data = read(contain(lines(table)))
        assert units(data) == expected(result), name
        (warning,) = data.warnings
        assert all(f"{keyword}={value!r}" in warning for keyword, value in options.items())
    confirmed = read(lines(table), **options)
    assert (units(confirmed), confirmed.warnings) == (expected(result), ())


@pytest.mark.parametrize(("table", "column", "options", "result"), AMBIGUOUS, ids=heading)
def test_ambiguous_layouts_offer_options_that_read_them(table, column, options, result):
    for name, contain in CONTAINERS.items():
        text = message(contain(lines(table)))
        assert repr(column) in text, name
        assert all(f"{keyword}={value!r}" in text for keyword, value in options.items()), text
        data = read(contain(lines(table)), **options)
        assert (units(data), data.warnings) == (expected(result), ()), name


@pytest.mark.parametrize(
    ("table", "options", "result"),
    [
        ("a,b,c / " + LOG.format(""), {"start": "b", "end": "c", **AS_OF}, LOGGED),
        (
            "a,b,c / 2025-01-01,2025-01-31, / 2025-01-01,,2025-01-21",
            {"start": 1, "end": 2, "as_of": "c"},
            "30 20+",
        ),
        ("a,b / 100,130 / 150,", {"start": "a", "end": "b", "as_of": 200}, "30 50+"),
        ("a,b,c / " + SPANS.format("*", -1), {"lower": "a", "upper": "b", "count": "c"}, SPANNED),
        (
            "a,b,c,d / " + WEIBULL,
            {"count": 1, "last_inspected": 2, "event": 3, "time": 4},
            "0-250x3 250-500x6 810 1000+x35",
        ),
        ("a,b / " + LISTS, {"failure_times": "a", "suspension_times": "b"}, LISTED),
        ("a,b,c / " + TALLIES, {"time": "a", "failures": "b", "suspensions": "c"}, TALLIED),
        ("a,b,c / " + CHECKS, {"time": "a", "inspected": "b", "failures": "c"}, CHECKED),
        ("Hours,b,c / " + CHECKS, {"inspected": "b"}, CHECKED),
        ("Hours,Inspected,c / " + CHECKS, {"failures": "c"}, CHECKED),
        (
            "a,b / " + MODES.format("x", "y", "z"),
            {"time": "a", "event": "b", "failed": ["x", "y"]},
            FLAGS,
        ),
        (
            "a,b / " + MODES.format("x", "y", "z"),
            {"time": "a", "cause": "b", "running": "z"},
            FLAGS,
        ),
        ("a,b / 2,0 / 5,1", {"time": "a", "removed": "b"}, "2 5 5+"),
        ("years,months / 1,3 / 2,6", {"time": "1+2", "unit": "years"}, "1.25 2.5"),
        (
            "event_at,removed,observed,censored,entrance,at_risk / 0,0,0,0,41,41 / "
            "120,2,2,0,0,41 / 240,7,3,4,0,39 / 360,1,0,1,0,32 / 600,31,3,28,0,31",
            {"time": "event_at"},
            TALLIED,
        ),
    ],
    ids=heading,
)
def test_each_layout_can_be_stated_outright(table, options, result):
    data = read(lines(table), **options)
    assert (units(data), data.warnings) == (expected(result), ())


@pytest.mark.parametrize(
    "footer",
    [
        "Total,2941 / MTBF,735.25",
        "Sum:,2941 / Std dev,211 / Spread,449",
        "Min,562 / Max,1011 / Mean,735",
        "Yhteensä,2941 / Keskiarvo,735.25",
        ",2941",
        "X1,2941 / X2,735.25",
        "MTTF (h),735.3",
        "Total,2941 / , / Source: plant log,",
    ],
)
def test_summaries_are_not_units(footer):
    for name, contain in CONTAINERS.items():
        data = read(contain(lines(f"Unit,Hours / {PUMPS} / {footer}")))
        assert units(data) == expected(PUMPED), name
        assert "skipped the summary" in data.source


@pytest.mark.parametrize("footer", ["Beta,1.7 / Eta,840", "B10 life,230", "Target,900 / Limit,500"])
def test_rows_that_may_be_summaries_are_doubted(footer):
    (warning,) = read(lines(f"Unit,Hours / {PUMPS} / {footer}")).warnings
    assert repr(footer.split(",")[0]) in warning


def test_a_frame_keeps_its_row_numbers_past_a_subtotal():
    table = lines("Unit,Hours / U1,10 / U2,20 / Subtotal,30 / U3,-6")
    assert "row 3 (" in message(CONTAINERS["frame"](table))


@pytest.mark.parametrize(("table", "options", "result"), DOUBTFUL, ids=heading)
def test_doubts_offer_options_that_settle_them(table, options, result):
    for name, contain in CONTAINERS.items():
        (warning,) = read(contain(lines(table))).warnings
        assert all(f"{keyword}={value!r}" in warning for keyword, value in options.items()), name
    data = read(lines(table), **options)
    assert (units(data), data.warnings) == (expected(result), ())


@pytest.mark.parametrize(
    ("table", "options", "result", "doubt"),
    [
        ("lb,ub / 35,35 / 10,50 / 150,-99", {}, "35 10-50 150+", "-99 in column 'ub'"),
        ("lower,upper / 35,35 / 10,50 / 150,0", {}, "35 10-50 150+", "0 in column 'upper'"),
        ("Lot,Units,1,2,3 / Jan,210,2,5,6 / Feb,180,3,4, / Mar,240,3,,", {}, CHARTED, "as ages"),
        (
            "Hours,Cumulative failures,On test / 10,2,50 / 20,5,50 / 30,9,50",
            {"failures": "Cumulative failures"},
            "10x2 20x3 30x4 30+x41",
            "running total",
        ),
    ],
    ids=heading,
)
def test_a_convention_that_was_assumed_is_told(table, options, result, doubt):
    data = read(lines(table), **options)
    assert units(data) == expected(result)
    assert doubt in data.warnings[0]


def test_subtotals_are_not_units():
    table = (
        "Unit,Hours / U1,793 / U2,1011 / Line 1 total,1804 / U3,562 / U4,575 / Line 2 total,1137"
    )
    assert units(read(lines(table + " / Grand total,2941"))) == expected(PUMPED)


@pytest.mark.parametrize(
    "table",
    [
        '"time" "status" "age" / "1" 75 1 48 / "2" 584 0 55 / "7" 426 1 62',
        '"time","status","age" / "p",75,1,48 / "q",584,0,55 / "r",426,1,62',
        "time\tstatus\tage / 4\t75\t1\t48 / 9\t584\t0\t55 / 2\t426\t1\t62",
        "  time status age / 0   75      1  48 / 1  584      0  55 / 2  426      1  62",
        "  time status age / 1   75      1  48 / 2  584      0  55 / 3  426      1  62",
    ],
)
def test_row_names_with_no_heading(table):
    data = read(lines(table))
    assert units(data) == expected("75 584+ 426")
    assert data.covariates["age"].tolist() == [48, 55, 62]


@pytest.mark.parametrize(
    "text", ["5 12 13+ 14+ 17 18", "5, 12, 13+,\n14+, 17, 18", "5\n12\n13+\n14+\n17\n18"]
)
def test_marks_in_a_list(text):
    assert units(read(text)) == expected("5 12 13+ 14+ 17 18")


def test_a_removal_need_not_be_a_failure():
    table = lines(
        "Installed,Removed,Reason / 2025-01-01,2025-01-31,Seal / 2025-01-01,2025-01-21,Preventive"
        " / 2025-06-20,,"
    )
    offered = {"event": "Reason", "running": ",preventive"}
    text = message(table, **AS_OF)
    assert all(f"{keyword}={value!r}" in text for keyword, value in offered.items())
    assert units(read(table, **AS_OF, **offered)) == expected("30 20+ 10+")


def test_covariates_follow_a_row_that_is_split():
    data = read(lines("Hours,Failures,Suspensions,Temp / 120,2,0,80 / 240,3,4,60"))
    assert data.count.tolist() == [2, 3, 4]
    assert data.covariates["Temp"].tolist() == [80, 60, 60]


@pytest.mark.parametrize(
    ("table", "options", "problem"),
    [
        ("Serial,Installed,Failure date / " + LOG.format(""), {}, "--as-of (as_of=)"),
        ("Serial,Installed,Failure date / " + LOG.format(""), {"as_of": "2025-03-20"}, "line 4"),
        ("Serial,Installed,Failure date / " + LOG.format(""), {"as_of": "06/07/2025"}, "day first"),
        ("Installed,Removed,Status / 2025-01-01,,F / 2025-01-01,2025-01-21,S", AS_OF, "line 2"),
        ("time / 5 / 6", {"removed": "time"}, "cannot tell which is the time column"),
        ("Failures,Suspensions,r / 5,7,1 / 6,,0", {"failure_times": 1, "removed": 3}, "leave out"),
        ("years,b / 1,3 / 2,6", {"time": "years+b"}, "column 'b' needs a unit"),
        (
            "years,months,id / 1,3,a / ,,b",
            {"time": "years+months"},
            "line 3: column 'years' is empty",
        ),
        ("Hours,Cumulative failures / 10,2 / 20,5", {}, "failures='Cumulative failures'"),
        ("Hours,Cumulative failures / 10,2 / 20,1", {"failures": 2}, "line 3"),
        ("time / 5 / 6", AS_OF, "needs --start"),
        ("Hours,Inspected,Cracked / 500,32,0 / 1000,4,5", {}, "line 3: column 'Inspected'"),
        ("Hours,Failures,Suspensions / 120,2,5 / -240,3,4", {}, "line 3: time is -240"),
        ("Month,Shipped,Feb,Mar / Jan,5,2,5 / Feb,180,,3", {}, "line 2: column 'Shipped'"),
        ("Month,Shipped,Feb,Mar / Jan,50,2,5 / Mar,180,1,3", {}, "line 3: column 'Feb'"),
        ("time,event / 5+,1 / 6,0", {}, "line 2: column 'time' holds '5+', which contradicts"),
        ("time,event / 5,Interval / 6,Right", {}, "line 2: column 'event' holds 'Interval'"),
        ("lower,upper / 5,#N/A / 6,9", {}, "line 2: column 'upper' holds the spreadsheet error"),
    ],
    ids=heading,
)
def test_contradictions_are_located(table, options, problem):
    assert problem in message(lines(table), **options)
